import attrs
import numpy as np

import lifetest as lt
from lifetest.numerics import weighted_sum


@attrs.frozen
class MaximumProductSpacing(lt.Estimator):
    """Maximise Σ log(F(xᵢ) − F(xᵢ₋₁)) + Σ removed · log S(t).

    The points xᵢ are 0, the failures, the time the test stopped, and infinity. A spacing of zero,
    from a tie, is replaced by the density.
    """

    name = "mps"

    def objective(self, distribution: lt.Distribution, records: lt.Records) -> lt.Array:
        time, failed, units = records
        is_point = (failed > 0) | (time == time[..., -1:])
        latest = np.maximum.accumulate(np.where(is_point, np.arange(time.shape[-1]), -1), axis=-1)
        regular = is_point.all()

        def at_previous_point(values: lt.Array) -> lt.Array:
            if not regular:
                values = np.where(latest < 0, 0.0, np.take_along_axis(values, latest, axis=-1))
            shifted = np.empty_like(values)
            shifted[..., 0], shifted[..., 1:] = 0.0, values[..., :-1]
            return shifted

        # Times below 0 come only with a family on the whole line, whose first point is −∞.
        start = np.minimum(2 * time[..., :1], 0)
        gap = time - start - at_previous_point(time - start)
        spacings = (is_point & (gap > 0)).astype(float)
        ties = np.maximum(failed - spacings, 0)

        log_hazard, cumulative = lt.hazards_at(distribution, time)
        before = at_previous_point(cumulative)
        rise = cumulative - before + (1 - spacings)  # the 1 keeps unused terms finite
        if (near := (spacings > 0) & (gap < 1e-6 * np.abs(time))).any():
            # Subtracting nearly equal values of H would leave mostly rounding error.
            hazard = np.exp(np.broadcast_to(log_hazard, cumulative.shape))
            rise = np.where(near, gap * (hazard + at_previous_point(hazard)) / 2, rise)

        total = weighted_sum(np.log(-np.expm1(-rise)) - before, spacings) - cumulative[..., -1]
        total -= weighted_sum(cumulative, units - failed + ties)
        return total + weighted_sum(log_hazard, ties) if ties.any() else total
