"""Which path of one snapshot is which path of the next. Arrays are (snapshots, paths)."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array

#: A path's length changes no faster than this, and strays no further from a steady change.
_FASTEST_MPS, _SHARPEST_MPS2, _SLACK_M = 2000.0, 200.0, 0.02
_REFUSED = 1e12


def columns_of(times_s: Array, length_m: Array, size: Array, strict: bool) -> Array | None:
    """For each entry, a column in which its path alone lies; -1 where `size` is 0.

    A column is empty for two snapshots between two paths, so that one can fade out and the next in.
    None means that the given columns are such already. If `strict`, a path must also keep its pace.
    """
    steps_s = np.diff(times_s)
    reach_m = _FASTEST_MPS * steps_s + _SLACK_M
    stray_m = _SHARPEST_MPS2 * steps_s**2 + _SLACK_M if strict else 2 * reach_m
    pace = np.diff(length_m, axis=0) / steps_s[:, None]
    smooth = (np.abs(pace) * steps_s[:, None] <= reach_m[:, None]).all()
    smooth &= (np.abs(np.diff(pace, axis=0)) * steps_s[1:, None] <= stray_m[1:, None]).all()
    if smooth and (size.all(axis=0) == size.any(axis=0)).all():
        return None
    from scipy.optimize import linear_sum_assignment  # slow to import

    columns = np.full(size.shape, -1)
    last_used: list[int] = []
    before, speeds = np.zeros(0, int), np.zeros(0)  # the last snapshot's paths; NaN is a new one's
    for k, row in enumerate(size):
        now = np.flatnonzero(row)
        found = np.full(len(now), np.nan)
        if len(before) and len(now):
            moved_m = length_m[k, now] - length_m[k - 1, before, None]
            miss_m = np.abs(moved_m - np.nan_to_num(speeds)[:, None] * steps_s[k - 1])
            gate_m = np.where(np.isnan(speeds), reach_m[k - 1], stray_m[k - 1])[:, None]
            unlike = np.log(size[k - 1, before, None] / row[now]) ** 2 + 1e-3 * (
                before[:, None] != now
            )
            cost = np.where(miss_m <= gate_m, (miss_m / _SLACK_M) ** 2 + unlike, _REFUSED)
            old, new = linear_sum_assignment(cost)
            old, new = (side[cost[old, new] < _REFUSED] for side in (old, new))
            columns[k, now[new]] = columns[k - 1, before[old]]
            found[new] = moved_m[old, new] / steps_s[k - 1]
            for column in columns[k, now[new]].tolist():
                last_used[column] = k
        born = now[np.isnan(found)].tolist()
        free = [column for column, used in enumerate(last_used) if used < k - 2] if born else []
        free += range(len(last_used), len(last_used) + len(born) - len(free))
        for path, column in zip(born, free):
            last_used += [k] * (column == len(last_used))
            columns[k, path], last_used[column] = column, k
        before, speeds = now, found
    return columns
