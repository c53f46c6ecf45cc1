"""What a sampler returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from hoggfit import _inputs, summaries
from hoggfit._inputs import Array, quantities
from hoggfit._numerics.batches import thinned
from hoggfit._read_only import ReadOnlyDict
from hoggfit.results import NOTES, Prediction, with_notes, with_uncertainty

# The scatter counts as detected if under 1% of its samples lie below a quarter of their median.
_NEAR_ZERO, _DETECTION_SHARE = 0.25, 0.01
_PREDICTION_SAMPLES = 20_000  # enough for σ to 1%


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior(ReadOnlyDict):
    """Samples of a posterior, as a read-only dict from each quantity's name to its samples.

    So `posterior["m"]` gives the slopes, and other packages take it in one line::

        pandas.DataFrame(posterior)
        corner.corner(posterior.samples, labels=posterior.names)
        arviz.convert_to_dataset(posterior.by_chain)

    Attributes
    ----------
    names : tuple of str
        The parameters.
    samples : (M, ndim)
        In the order of `names`, one chain after another.
    ln_like, ln_prior : (M,)
        Each sample's log likelihood and log prior, so that priors can be swapped.
    n_chains : int
    acceptance : float
        The fraction of proposed moves that were made.
    r_hat, effective_size : (ndim,)
        For the parameters in which the prior is stated.
    prior : str
        The prior, in words.
    derived : {name: (M,)}
        Samples of other quantities, computed from the parameters.
    notes : tuple of str
        Reasons to doubt the result, each with what to try.
    """

    names: tuple[str, ...]
    samples: Array
    ln_like: Array
    ln_prior: Array
    n_chains: int
    acceptance: float
    r_hat: Array
    effective_size: Array
    prior: str
    derived: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = NOTES

    def _entries(self) -> dict[str, Array]:
        parameters = dict(zip(self.names, self.samples.T, strict=True))
        return parameters | {k: values for k, values in self.derived.items() if k not in parameters}

    def __missing__(self, name: str) -> NoReturn:
        raise KeyError(f"No {name!r} here: choose from {list(self)}.")

    @property
    def by_chain(self) -> dict[str, Array]:
        """Each quantity's samples as (n_chains, n_steps), which is the form that ArviZ reads."""
        return {name: values.reshape(self.n_chains, -1) for name, values in self.items()}

    @property
    def chains(self) -> Array:
        """The samples as (n_chains, n_steps, ndim)."""
        return self.samples.reshape(self.n_chains, -1, len(self.names))

    @property
    def joint_map(self) -> Array:
        """The most probable sample, with nothing marginalised."""
        return np.array(self.samples[np.argmax(self.ln_like + self.ln_prior)])

    def interval(self, name: str, level: float = 0.68) -> tuple[float, float]:
        """The central credible interval of one quantity."""
        return summaries.credible_interval(self[name], level)

    def moments(self, *names: str) -> tuple[Array, Array]:
        """The mean and covariance of the named quantities; by default, of all parameters."""
        columns = np.array([self[name] for name in names or self.names])
        return columns.mean(axis=1), np.atleast_2d(np.cov(columns))

    def _centre(self, name: str) -> float:
        return float(np.median(self[name]))

    def _value(self, name: str) -> str:
        return f"{name} = {with_uncertainty(self._centre(name), summaries.half_width(self[name]))}"

    def _values(self) -> list[str]:
        return [self._value(name) for name in self]

    def __repr__(self) -> str:
        title = f"Posterior, {len(self.samples)} samples (median ± half the 68% interval)"
        health = f"R-hat {self.r_hat.max():.3f}, {self.effective_size.min():.0f} effective samples"
        return with_notes([title, *self._values(), health, f"prior: {self.prior}"], self.notes)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinePosterior(Posterior):
    """A `Posterior` with a straight line in it.

    `m` and `b` describe the median line: the median slope, through the median height at `pivot`.

    Attributes
    ----------
    pivot : float
        The data's centre in x.
    p_bad : (N,) or None
        Each point's probability of being bad, if the model has outliers.
    point_variances : (N,) or None
        Each point's variance, if the model infers them.
    """

    pivot: float
    p_bad: Array | None = None
    point_variances: Array | None = None

    @property
    def m(self) -> float:
        """The median slope."""
        return float(np.median(self["m"]))

    @property
    def b(self) -> float:
        """The intercept of the median line."""
        return float(np.median(self["b"] + self["m"] * self.pivot)) - self.m * self.pivot

    @property
    def sigma_m(self) -> float:
        """Half the slope's central 68% interval."""
        return summaries.half_width(self["m"])

    @property
    def sigma_b(self) -> float:
        """Half the intercept's central 68% interval."""
        return summaries.half_width(self["b"])

    @property
    def covariance(self) -> Array:
        """The second moments of (b, m). Long tails can make them much larger than `sigma_m**2`."""
        return self.moments("b", "m")[1]

    @property
    def marginal_map(self) -> tuple[float, float]:
        """(b, m) at the peak of the posterior, with all else marginalised."""
        return summaries.marginal_map(self["b"], self["m"])

    def predict(self, x: ArrayLike) -> Prediction:
        """The median line at `x`, with half the 68% interval of the sampled lines there.

        The intrinsic scatter and the noise of a new measurement are not included.
        """
        x = _inputs.numbers("x", quantities.position(x, None))
        b, m = thinned(self["b"], _PREDICTION_SAMPLES), thinned(self["m"], _PREDICTION_SAMPLES)
        sigma = np.array([summaries.half_width(b + m * at) for at in x.ravel()])
        return Prediction(self.b + self.m * x, sigma.reshape(x.shape)[()])

    def _centre(self, name: str) -> float:
        return self.b if name == "b" else super()._centre(name)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneralPosterior(LinePosterior):
    """The `LinePosterior` of `sample_general`.

    Its parameters are b and m, then whichever the model has of scatter_y, of Pb, Yb and lnVb,
    and of mean_k, width_k and ln_odds_k for each Gaussian k of true x. `r_hat` and
    `effective_size` cover those up to Pb. "sqrt_V" is the scatter across the line.
    """

    @property
    def scatter_y(self) -> float:
        """The median intrinsic scatter in y, or 0 if the model has none."""
        return self._centre("scatter_y") if "scatter_y" in self.names else 0.0

    @property
    def sigma_scatter_y(self) -> float:
        """Half the scatter's central 68% interval."""
        return summaries.half_width(self["scatter_y"]) if self.scatter_y else 0.0

    @property
    def scatter_limit(self) -> float | None:
        """The 95% upper limit on `scatter_y` if the data allow there to be none; else None."""
        if (
            not self.scatter_y
            or np.mean(self["scatter_y"] < _NEAR_ZERO * self.scatter_y) < _DETECTION_SHARE
        ):
            return None
        return float(summaries.upper_limits(self["scatter_y"], 0.95))

    def _values(self) -> list[str]:
        lines = [self._value("b"), self._value("m")]
        if (limit := self.scatter_limit) is not None:
            lines.append(f"scatter_y < {limit:.3g} (95% limit; not detected)")
        elif self.scatter_y:
            lines.append(self._value("scatter_y"))
        if self.p_bad is not None:
            count = np.sum(self.p_bad > 0.5)
            lines.append(f"{self._value('Pb')}; p_bad is over 0.5 for {count} of the points")
        return [*lines, "the model assumes no selection on y"]
