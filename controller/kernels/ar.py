"""Autoregressive models, A(z) = 1 + a1 z^-1 + ... + ap z^-p (Erim 1986, chapter 3).

Frames are in units of the training signal's RMS, so the floors here assume no scale.
"""

from __future__ import annotations

import math

from controller.arrays import Floats
from controller.kernels.jit import kernel
from controller.kernels.vectors import DOUBLES, load, store

POWER_FLOOR = 1e-16  # keeps a silent channel finite
WHITE_FLOOR = 1e-9  # of the frame's own power; keeps a pure tone from being singular
LAGS_A_PASS = 9
PARCOR, COVARIANCE, SEQUENTIAL, LATTICE = range(4)
NO_ENERGY, POWER, RMS, LOG_ENERGIES = range(4)


@kernel
def _dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for t in range(len(y)):
        total += x[t] * y[t]
    return total


@kernel
def _taper(frame: Floats, window: Floats, out: Floats) -> None:
    for c in range(len(frame)):
        x, tapered = frame[c], out[c]
        for t in range(len(x)):
            tapered[t] = x[t] * window[t]


@kernel
def autocorrelate(padded: Floats, length: int, r: Floats) -> None:
    """r[k] = mean of x[t] x[t + k], where `padded` is x followed by len(r) + LAGS_A_PASS zeros.

    The loads are what takes the time, so nine lags share each pass.
    """
    for k in range(0, len(r), LAGS_A_PASS):
        later = padded[k:]
        r0 = r1 = r2 = r3 = r4 = r5 = r6 = r7 = r8 = 0.0
        for t in range(length):
            r0 += padded[t] * later[t]
            r1 += padded[t] * later[t + 1]
            r2 += padded[t] * later[t + 2]
            r3 += padded[t] * later[t + 3]
            r4 += padded[t] * later[t + 4]
            r5 += padded[t] * later[t + 5]
            r6 += padded[t] * later[t + 6]
            r7 += padded[t] * later[t + 7]
            r8 += padded[t] * later[t + 8]
        sums = (r0, r1, r2, r3, r4, r5, r6, r7, r8)
        for i in range(min(LAGS_A_PASS, len(r) - k)):
            r[k + i] = sums[i] / length
    r[0] += WHITE_FLOOR * r[0] + POWER_FLOOR


@kernel
def _step_up(a: Floats, order: int, k: float) -> None:
    """Raise the predictor `a` to `order` with the reflection coefficient `k`."""
    for j in range(1, order // 2 + 1):
        low = a[j]
        high = a[order - j]
        a[j] = low + k * high
        a[order - j] = high + k * low
    a[order] = k


@kernel
def parcor(r: Floats, a: Floats, reflection: Floats) -> float:
    """Levinson-Durbin: fills a[0..p] and reflection[1..p]; returns the residual power."""
    a[0] = 1.0
    error = r[0]
    for order in range(1, len(r)):
        total = 0.0
        for j in range(order):
            total += a[j] * r[order - j]
        k = reflection[order] = -total / error
        _step_up(a, order, k)
        error *= 1.0 - k * k
    return float(error)


@kernel
def schur(forward: Floats, backward: Floats) -> None:
    """The same reflection coefficients by Schur's recursion, which needs no predictor.

    Both are (lag, channel) and padded, and start as the autocorrelations. `forward[1:]` ends as
    the coefficients, and `backward[0]` as the residual powers. Each order waits for the one
    before, so the channels run side by side.
    """
    for order in range(1, len(forward)):
        for c in range(0, forward.shape[1], DOUBLES):
            k = -1.0 * load(forward[order], c) / load(backward[0], c)
            for j in range(len(forward) - order):
                f, b = load(forward[order + j], c), load(backward[j], c)
                store(forward[order + j], c, f + k * b if j else k)
                store(backward[j], c, b + k * f)


@kernel
def _fit_parcor(signals: Floats, length: int, r: Floats, lags: Floats) -> None:
    """Fill `lags` with the autocorrelations, and then the two results of `schur`. `r` is work."""
    for c in range(len(signals)):
        autocorrelate(signals[c], length, r)
        for k in range(len(r)):
            lags[0, k, c] = lags[1, k, c] = lags[2, k, c] = r[k]
    schur(lags[1], lags[2])


@kernel
def lag_covariance(x: Floats, phi: Floats) -> None:
    """phi[i, j] = sum over t >= p of x[t - i] x[t - j], so a'(phi)a is a's squared error."""
    p, n = len(phi) - 1, len(x)
    for j in range(p + 1):
        phi[0, j] = phi[j, 0] = _dot(x[p - j :], x[p:])
    for i in range(1, p + 1):
        for j in range(i, p + 1):
            phi[i, j] = phi[j, i] = phi[i - 1, j - 1] + x[p - i] * x[p - j] - x[n - i] * x[n - j]


@kernel
def least_squares(x: Floats, a: Floats, phi: Floats) -> float:
    """The covariance method: eliminates lags p to 1 from the normal equations."""
    p = len(a) - 1
    lag_covariance(x, phi)
    floor = WHITE_FLOOR * phi[0, 0] + POWER_FLOOR
    for i in range(p + 1):
        phi[i, i] += floor
    for pivot in range(p, 0, -1):
        for i in range(pivot):
            factor = phi[i, pivot] / phi[pivot, pivot]
            for j in range(pivot):
                phi[i, j] -= factor * phi[pivot, j]
    a[0] = 1.0
    for i in range(1, p + 1):
        a[i] = -_dot(phi[i], a[:i]) / phi[i, i]
    return float(phi[0, 0] / (len(x) - p))


@kernel
def sequential_least_squares(x: Floats, a: Floats, inverse: Floats) -> float:
    """Updates the estimate sample by sample, by the matrix inversion lemma."""
    p = len(a) - 1
    gain = inverse[0]  # the matrix proper is inverse[1:, 1:]
    inverse[:] = 0.0
    a[:] = 0.0
    a[0] = 1.0
    total = 0.0
    for i in range(1, p + 1):
        inverse[i, i] = 1e6 / (_dot(x, x) / len(x) + POWER_FLOOR)
    for t in range(p, len(x)):
        error = x[t]
        weight = 1.0
        for i in range(1, p + 1):
            gain[i] = 0.0
            for j in range(1, p + 1):
                gain[i] += inverse[i, j] * x[t - j]
            error += a[i] * x[t - i]
            weight += gain[i] * x[t - i]
        for i in range(1, p + 1):
            a[i] -= gain[i] * error / weight
            for j in range(1, p + 1):
                inverse[i, j] -= gain[i] * gain[j] / weight
        total += error * error / weight
    return total / (len(x) - p) + POWER_FLOOR


@kernel
def lattice(forward: Floats, backward: Floats, a: Floats, reflection: Floats) -> float:
    """Burg's lattice. `forward` holds the signal, and is overwritten."""
    n = len(forward)
    for t in range(n):
        backward[t] = forward[t]
    a[0] = 1.0
    error = _dot(forward, forward) / n + POWER_FLOOR
    for order in range(1, len(a)):
        f, b = forward[order:], backward[: n - order]
        power = (_dot(f, f) + _dot(b, b)) * (1 + WHITE_FLOOR) + POWER_FLOOR
        k = reflection[order] = -2.0 * _dot(f, b) / power
        for t in range(len(f)):
            f[t], b[t] = f[t] + k * b[t], b[t] + k * f[t]
        _step_up(a, order, k)
        error *= 1.0 - k * k
    return error


@kernel
def ar_features(
    frame: Floats,
    window: Floats,
    estimator: int,
    log_area: bool,
    energy: int,
    signals: Floats,
    lags: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """out[channel] = p coefficients (or their log-area ratios), then the energy terms.

    `signals` has a row as `autocorrelate` needs it for each channel, and one more. `lags` is
    (3, p + 1, channel) and padded, and `work` is (p + 3, p + 1).
    """
    n, p = frame.shape[1], work.shape[1] - 1
    a = work[0]
    reflection = work[1]
    matrix = work[2:]
    _taper(frame, window, signals)
    if estimator == PARCOR:
        _fit_parcor(signals[:-1], n, a, lags)
    for c in range(len(frame)):
        x = signals[c, :n]
        power = lags[0, 0, c] if estimator == PARCOR else _dot(x, x) / n + POWER_FLOOR
        if estimator == PARCOR:
            error = lags[2, 0, c]
            for order in range(1, p + 1):
                reflection[order] = lags[1, order, c]
                if not log_area:
                    _step_up(a, order, reflection[order])
        elif estimator == COVARIANCE:
            error = least_squares(x, a, matrix)
        elif estimator == SEQUENTIAL:
            error = sequential_least_squares(x, a, matrix)
        else:
            error = lattice(x, signals[-1], a, reflection)
        for i in range(1, p + 1):
            k = reflection[i]
            out[c, i - 1] = math.log((1 + k) / (1 - k)) if log_area else a[i]
        if energy == LOG_ENERGIES:
            out[c, p] = math.log(power)
            out[c, p + 1] = math.log(error)
        elif energy != NO_ENERGY:
            out[c, p] = power if energy == POWER else math.sqrt(power)


@kernel
def spectra(
    frame: Floats, window: Floats, signals: Floats, lags: Floats, work: Floats, out: Floats
) -> None:
    """What the Itakura-Saito distance needs: moments, gains and reflection coefficients.

    `out` is, in turn: each channel's moments over its residual power E; each channel's log E;
    each channel's p reflection coefficients. The moments are the p + 1 autocorrelations or, if
    `out` has room for it, the upper triangle of the lag covariance. The buffers are as for
    `ar_features`.
    """
    channels, n = frame.shape
    p = work.shape[1] - 1
    size = len(out) // channels - 1 - p
    phi = work[2:]
    gains = out[channels * size :]
    _taper(frame, window, signals)
    _fit_parcor(signals[:-1], n, work[0], lags)
    for c in range(channels):
        error = lags[2, 0, c]
        moments = out[c * size :]
        if size == p + 1:
            for k in range(size):
                moments[k] = lags[0, k, c] / error
        else:
            lag_covariance(signals[c, :n], phi)
            k = 0
            for i in range(p + 1):
                for j in range(i, p + 1):
                    moments[k] = phi[i, j] / (n * error)
                    k += 1
        gains[c] = math.log(error)
        reflection = gains[channels + c * p :]
        for i in range(p):
            reflection[i] = lags[1, i + 1, c]


@kernel
def prediction_error(frame: Floats, predictor: Floats, out: Floats) -> None:
    """out[0] = summed squared error of u x[t-1] + v x[t-2], with (u, v) = predictor[channel]."""
    total = 0.0
    for c in range(len(frame)):
        x, u, v = frame[c], predictor[c, 0], predictor[c, 1]
        for t in range(len(x) - 2):
            total += (x[t + 2] - u * x[t + 1] - v * x[t]) ** 2
    out[0] = total
