"""The paper's Figures 3 and 4."""

from matplotlib.figure import Figure

from valetopt.report.style import BUILD, INK, SELF, VALET


def nodes_and_sites(problem, plan, path):
    figure = Figure((5.5, 6), layout="constrained")
    axes, sites, built = figure.subplots(), problem.sites.xy_km, plan.piles > 0
    cars = problem.rates[0].sum(axis=0)
    nodes = {"s": 400 * cars / cars.max(), "color": SELF, "alpha": 0.35, "linewidth": 0}
    axes.scatter(*problem.demand.xy_km.T, label="demand, by area", **nodes)
    axes.scatter(*sites[~built].T, marker="^", color="white", edgecolor=INK, label="candidate")
    axes.scatter(*sites[built].T, marker="^", s=90, color=BUILD, label="built, with its piles")
    for point, piles in zip(sites[built], plan.piles[built], strict=True):
        axes.annotate(piles, point, (7, -3), textcoords="offset points", weight="bold")
    axes.set(aspect="equal", xlabel="km", ylabel="km")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=100)


def convergence(results, path):
    """Against iterations as in the paper, and against time, as the methods' iterations differ."""
    figure = Figure((9, 3.4), layout="constrained")
    bound = max(result.lower_bound for result in results.values()) / 1e6
    for axes, clock in zip(
        figure.subplots(1, 2, sharey=True), ("iterations", "seconds"), strict=True
    ):
        for (name, result), color in zip(results.items(), (BUILD, VALET), strict=True):
            steps = [(getattr(s, clock), s.cost / 1e6) for s in result.history if s.cost]
            axes.step(*zip(*steps, strict=True), where="post", color=color, label=name)
        axes.axhline(bound, color=INK, linestyle="--", linewidth=1, label="lower bound")
        axes.set(xlabel=clock, ylim=(0.99 * bound, 1.2 * bound))
        axes.grid(alpha=0.3)
    figure.axes[0].set(ylabel="best cost, millions")
    figure.axes[1].legend(frameon=False)
    figure.savefig(path, dpi=100)
