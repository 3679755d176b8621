"""A plain rival to human-pattern: one normal prior on ln m, and the mode of its posterior.

The prior has the mean and covariance of the national schedules, with smooth room for what they
lack. Of three sizes of that room, the marginal likelihood picks one. An open group's rate is
shifted by the usual gap from a stationary one, and gets twice that gap's deviation as an error.
"""

import numpy as np

from mortkit_laws_wholelife._pattern.spline import YEARS, warped

ROOMS = [(0.05, 0.1), (0.1, 0.3), (0.2, 1.0)]
# ln(crude rate / stationary rate) of a group that is open at these ages, in the HMD since 1950.
OPEN_AT = [60, 65, 70, 75, 80, 85, 90]
GAP = [-0.139, -0.116, -0.092, -0.071, -0.051, -0.035, -0.023]
GAP_DEVIATION = [0.079, 0.066, 0.054, 0.044, 0.035, 0.028, 0.032]


def graduated_rates(data, schedules):
    """m in each year of age. `schedules` has a row of ln m for each national table."""
    mean, covariance = schedules.mean(axis=0), np.cov(schedules.T)
    apart = np.subtract.outer(warped(YEARS), warped(YEARS)) ** 2
    priors = (
        covariance + r**2 * np.exp(-apart / 50) + w**2 * np.exp(-apart / 1800) for r, w in ROOMS
    )
    _, logs = max((posterior_mode(data, mean, prior) for prior in priors), key=lambda pair: pair[0])
    return np.exp(logs)


def posterior_mode(data, mean, covariance):
    """The log marginal likelihood by Laplace's method, and ln m."""
    within = (data.age[:, None] <= YEARS) & ((data.age + data.width)[:, None] > YEARS)
    is_open = np.isinf(data.width)
    gap = is_open * np.interp(data.age, OPEN_AT, GAP)
    own_variance = is_open * (2 * np.interp(data.age, OPEN_AT, GAP_DEVIATION)) ** 2
    logs = mean
    for _ in range(50):
        rates, slopes = rates_of_groups(logs, within)
        expected = data.exposure * rates * np.exp(gap)
        noise = 1 / expected + own_variance
        working = data.deaths / expected - 1 + slopes @ (logs - mean)
        total = slopes @ covariance @ slopes.T + np.diag(noise)
        pull = np.linalg.solve(total, working)
        step = mean + covariance @ slopes.T @ pull - logs
        logs = logs + step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-5:
            break
    poisson = data.deaths * np.log(expected) - expected
    normal = -((data.deaths / expected - 1) ** 2) / noise / 2
    fit = np.where(is_open, normal, poisson).sum()
    distance = pull @ slopes @ (logs - mean)
    volume = np.linalg.slogdet(total)[1] - np.log(noise).sum()
    return fit - (distance + volume) / 2, logs


def rates_of_groups(logs, within):
    """Deaths over person-years in each group, and the slope of its logarithm in each year's."""
    rates = np.exp(logs)
    alive = np.exp(rates - np.cumsum(rates))
    dying = within * alive * -np.expm1(-rates)
    lived = dying / rates
    deaths, years = dying.sum(axis=1, keepdims=True), lived.sum(axis=1, keepdims=True)
    # A higher rate in one year also leaves fewer for the later years of its group.
    surviving = within * alive * np.exp(-rates)
    more_deaths = rates * (surviving - (deaths - np.cumsum(dying, axis=1)))
    more_years = surviving - lived - rates * (years - np.cumsum(lived, axis=1))
    return (deaths / years).ravel(), within * (more_deaths / deaths - more_years / years)
