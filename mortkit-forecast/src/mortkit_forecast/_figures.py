"""The pictures of a forecast. matplotlib is imported only when one is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mortkit_forecast._checks import named, refusal
from mortkit_forecast._forecast import Forecast

_MOST_POPULATIONS = 6
_WIDTH = 9.0  # inches
_COLOUR_OF_SEX = {"female": "#d55e00", "male": "#0072b2", "total": "#009e73"}
_OTHER_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555")
_PAST_YEARS = 100  # the most that are drawn
_MAP_LIMIT = 5.0  # per cent a year, at each end of the map's colours
_OLDEST_DRAWN = 100


def forecast_figure(forecasts: Sequence[Forecast]) -> Any:
    if len(forecasts) > _MOST_POPULATIONS:
        template = "A picture holds {most} populations, and there are {count}. Choose some of them."
        raise refusal("too-many-to-draw", template, most=_MOST_POPULATIONS, count=len(forecasts))
    blocks = -(-len(forecasts) // 3)
    figure = _new_figure(
        3.4 + 5.6 * blocks, f"Forecast to {forecasts[0].to} by the model {forecasts[0].model}"
    )
    top, *rest = figure.subfigures(1 + blocks, height_ratios=[3.4, *[5.6] * blocks])
    sexes = [_COLOUR_OF_SEX.get(one.group.get("sex", "")) for one in forecasts]
    colours = sexes if all(sexes) and len(set(sexes)) == len(sexes) else _OTHER_COLOURS
    first_age = max(int(one.ages[0]) for one in forecasts)
    ages = sorted({first_age, max(first_age, 65)})
    fans = dict(zip(ages, top.subplots(1, len(ages), squeeze=False)[0], strict=True))
    for forecast, colour in zip(forecasts, colours, strict=False):
        _draw_fans(fans, forecast, colour)
    key = f"The data, and the median with its {100 * forecasts[0].level:g}% prediction interval"
    lines = fans[first_age].get_lines()
    top.legend(handles=lines, loc="outside lower center", ncols=3, frameon=False, title=key)
    for number, block in enumerate(rest):
        some = forecasts[3 * number : 3 * number + 3]
        rates, maps = block.subplots(2, len(some), squeeze=False, sharey="row")
        for forecast, above, below in zip(some, rates, maps, strict=True):
            lines = _draw_rates(above, forecast)
            image = _draw_map(below, forecast)
        rates[0].set_ylabel("Death rate")
        maps[0].set_ylabel("Age")
        rates[-1].legend(handles=lines, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        scale = maps[-1].inset_axes((1.04, 0, 0.04, 1))
        block.colorbar(image, cax=scale, extend="both", label="Yearly fall in mortality (%)")
    return figure


def _new_figure(height: float, title: str) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise refusal("no-matplotlib", "Pictures need matplotlib. Install it.") from None
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    figure.suptitle(_literal(title), fontsize=11)
    return figure


def _literal(text: str) -> str:
    """Text that matplotlib will not take for a formula."""
    return text.replace("$", r"\$")


def _past_years(forecast: Forecast) -> list[int]:
    years = forecast.data.years
    return [int(year) for year in years if year >= years[-1] - _PAST_YEARS]


def _draw_fans(axes: Mapping[int, Any], forecast: Forecast, colour: str | None) -> None:
    past, future = _past_years(forecast), [forecast.years[0] - 1, *forecast.years]
    seen = np.array([forecast.observed(year).ex for year in past])
    central = np.array([forecast.table(year=year).ex for year in future])
    intervals = [forecast.intervals(year=year) for year in future]
    lower, upper = (np.array([one[key] for one in intervals]) for key in ("ex_lower", "ex_upper"))
    # Hollow dots are the years that were discounted.
    faces = ["white" if year in forecast.discounted else colour for year in past]
    for age, ax in axes.items():
        row = age - forecast.ages[0]
        ax.scatter(past, seen[:, row], s=9, c=faces, edgecolors=colour, linewidths=0.7)
        ax.fill_between(future, lower[:, row], upper[:, row], color=colour, alpha=0.22, linewidth=0)
        ax.plot(future, central[:, row], color=colour, label=_literal(named(forecast.group)))
        ax.set(xlabel="Year", ylabel=f"Life expectancy at age {age}")
        ax.grid(alpha=0.25)


def _draw_rates(ax: Any, forecast: Forecast) -> list[Any]:
    ages, lines = forecast.ages, []
    years = {
        _past_years(forecast)[0]: "#999999",
        forecast.years[0] - 1: "black",
        forecast.to: "#7b3294",
    }
    for year, colour in years.items():
        lines += ax.semilogy(ages, forecast.table(year=year).mx, color=colour, label=str(year))
    tails = [(1 - forecast.level) / 2, (1 + forecast.level) / 2]
    lower, upper = np.quantile(forecast.paths(year=forecast.to), tails, axis=0)
    ax.fill_between(ages, lower, upper, color=years[forecast.to], alpha=0.22, linewidth=0)
    ax.set_xlabel("Age")
    ax.set_title(_literal(named(forecast.group)) if forecast.group else "", fontsize=10)
    ax.grid(alpha=0.25)
    return lines


def _draw_map(ax: Any, forecast: Forecast) -> Any:
    """Improvement by year and age. A cohort runs up the diagonal, and a period straight up."""
    years, falls = forecast.improvement()
    rows = (years > _past_years(forecast)[0]) & (years <= forecast.to)
    ages = forecast.ages <= max(_OLDEST_DRAWN, forecast.ages[0] + 1)
    colours = {"cmap": "RdBu", "vmin": -_MAP_LIMIT, "vmax": _MAP_LIMIT, "rasterized": True}
    image = ax.pcolormesh(years[rows], forecast.ages[ages], 100 * falls[rows][:, ages].T, **colours)
    ax.axvline(forecast.years[0] - 0.5, color="black", linewidth=0.8)
    ax.set_xlabel("Year")
    return image
