// Draws the figures, and sorts a table when a heading is clicked.
(async () => {
  for (const figure of JSON.parse(document.getElementById("figures").textContent)) {
    await Bokeh.embed.embed_item(figure);
  }
  document.body.dataset.drawn = "true";
})();

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement;
    const body = heading.closest("table").tBodies[0];
    const isName = heading.classList.contains("name");
    const was = heading.getAttribute("aria-sort");
    const rising = was ? was === "descending" : isName;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");

    const names = new Intl.Collator(undefined, { numeric: true });
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const number = (row) => parseFloat(text(row).replaceAll(",", "")) || 0;
    const order = (a, b) => (isName ? names.compare(text(a), text(b)) : number(a) - number(b));
    const rows = [...body.rows].sort((a, b) => (rising ? order(a, b) : order(b, a)));
    body.replaceChildren();
    for (const row of rows) body.append(row);
  });
}
