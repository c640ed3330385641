"""Runs the manual's three experiments on codes, and draws them beside their formulas.

Usage: .venv/bin/python scripts/codes_figure.py    from the root of a clone
"""

from math import comb, prod

from matplotlib.figure import Figure

from layercast.orchestrator import sweep

COLOURS = ("#000000", "#0072b2", "#d55e00")
COMMON = {"schemes": "min-cut", "repair": "none", "symbol_size": 64, "size": "100kB"}
ONE_HOP = COMMON | {"networks": "docs/examples/one-hop.toml", "loss": "10%", "symbols": 16}
REDUNDANCIES = {"redundancy": "0%,25%,50%"}


def binomial(count, chance):
    return [comb(count, n) * chance**n * (1 - chance) ** (count - n) for n in range(count + 1)]


def full_rank(packets, symbols, bits):
    return prod(1 - 2.0 ** (bits * (i - packets)) for i in range(symbols)) * (packets >= symbols)


def dense(symbols, sent, survival, bits):
    return sum(p * full_rank(n, symbols, bits) for n, p in enumerate(binomial(sent, survival)))


def systematic(symbols, sent, survival, bits):
    losses = enumerate(binomial(symbols, 1 - survival))
    return sum(p * dense(lost, sent - symbols, survival, bits) for lost, p in losses)


def draw(axes, points, along, series, formula, xs):
    for colour, name in zip(
        COLOURS, dict.fromkeys(p.to_json()[series] for p in points), strict=False
    ):
        own = [p for p in points if p.to_json()[series] == name]
        at, shares = (
            [float(getattr(p, along)[:-1]) for p in own],
            [100 * p.mean_layers for p in own],
        )
        errors = [100 * (p.mean_layers_high - p.mean_layers) for p in own]
        label = f"GF($2^{name}$)" if series == "field" else name.rpartition("/")[2]
        axes.errorbar(
            at, shares, errors, fmt="o", color=colour, markerfacecolor="none", label=label
        )
        if formula(name, xs[0]) is not None:
            axes.plot(xs, [100 * formula(name, x) for x in xs], color=colour, linewidth=1)
        print(
            name,
            *(
                f"{x:g}%: {y:.1f} ({formula(name, x) or 0:.1%})"
                for x, y in zip(at, shares, strict=True)
            ),
        )
    axes.set(xlabel=f"{along.capitalize()}, %", ylim=(-3, 103))
    axes.legend(frameon=False, loc="lower right" if along == "redundancy" else "lower left")
    axes.spines[["top", "right"]].set_visible(False)


def main():
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    first, second, third = figure.subplots(1, 3, sharey=True)
    steps = [100 * extra / 16 for extra in range(9)]

    def sent(redundancy):
        return 16 + round(16 * redundancy / 100)

    def by_relay(relay, loss):
        survival = 1 - loss / 100
        return (
            dense(32, 40, survival**4, 8) if relay == "forward" else dense(32, 40, survival, 8) ** 4
        )

    def by_code(code, redundancy):
        formula = {"dense": dense, "systematic": systematic}.get(code)
        return formula and formula(16, sent(redundancy), 0.9, 1)

    points = sweep(**ONE_HOP, vary=REDUNDANCIES | {"field": "1,2,8"}).points
    draw(first, points, "redundancy", "field", lambda bits, x: dense(16, sent(x), 0.9, bits), steps)
    vary = {"loss": "5%,10%,15%", "relay": "recode,forward"}
    points = sweep(
        **COMMON, networks="docs/examples/four-hops.toml", redundancy="25%", vary=vary
    ).points
    draw(second, points, "loss", "relay", by_relay, [x / 2 for x in range(33)])
    vary = REDUNDANCIES | {"code": "dense,systematic,docs/examples/window.py"}
    draw(third, sweep(**ONE_HOP, fields=1, vary=vary).points, "redundancy", "code", by_code, steps)
    first.set(ylabel="Generations decoded, %", title="One hop\n10% loss, 16 symbols")
    second.set(title="Four hops\n25% redundancy, 32 symbols")
    third.set(title="One hop\n10% loss, 16 symbols, GF(2)")
    figure.supxlabel(
        "Lines are formulas. Circles are runs, with 95% confidence intervals.", size=10
    )
    figure.savefig("docs/figures/codes.png", dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    main()
