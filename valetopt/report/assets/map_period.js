// Runs when the period changes. `layers` pairs each source on show with one for every period.
for (const [shown, periods] of layers) {
  shown.data = { ...shown.data, ...periods[Number(cb_obj.value)].data };
}
