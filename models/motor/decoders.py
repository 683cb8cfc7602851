"""The two things that a profile may hold. Each turns a batch of features into log-odds of rest, left and right."""

from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ...dsp.chunk import Floats
from ...dsp.montage import Montage
from ..network import Network
from .features import BANDS_HZ, Covariances, Waveforms
from .runs import STATES

NETWORK_KIND = "motor"


class Stored(BaseModel):
    """Plain data, checked as it is read."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )


def tangent_matrices(covariances: Floats, whitening: Floats) -> Floats:
    """The matrix logarithm of whitened (..., channels, channels): pyRiemann's tangent map, without its slow import."""
    values, vectors = np.linalg.eigh(whitening @ covariances @ whitening)
    return (vectors * np.log(np.maximum(values, np.finfo(float).tiny))[..., None, :]) @ vectors.mT


class TangentDecoder(Stored):
    """A linear model in the Riemannian tangent space of each band's covariance (Barachant et al. 2012).

    `whitening` is (bands, channels, channels), `weights` (states, bands, channels, channels) and `bias` (states).
    """

    kind: Literal["tangent"] = "tangent"
    whitening: list[list[list[float]]] = Field(repr=False)
    weights: list[list[list[list[float]]]] = Field(repr=False)
    bias: list[float]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        shape = (len(BANDS_HZ), self.channels, self.channels)
        if [each.shape for each in self._arrays] != [shape, (len(STATES), *shape), (len(STATES),)]:
            raise ValueError("the weights have the wrong shape")
        return self

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        return np.array(self.whitening), np.array(self.weights), np.array(self.bias)

    @property
    def channels(self) -> int:
        return len(self.whitening[0]) if self.whitening else 0

    @staticmethod
    def extractor(montage: Montage) -> Covariances:
        return Covariances(montage)

    def evidence(self, features: Floats) -> Floats:
        whitening, weights, bias = self._arrays
        return np.einsum("wbij,sbij->ws", tangent_matrices(features, whitening), weights) + bias


class LstmDecoder(Stored):
    """A network from `eegsieve train motor`, as the content of its ONNX file."""

    kind: Literal["lstm"] = "lstm"
    onnx: bytes = Field(repr=False)

    @cached_property
    def _network(self) -> Network:
        return Network(self.onnx, kind=NETWORK_KIND, origin="The profile's network")

    @property
    def channels(self) -> int:
        return int(self._network.notes.get("channels", 0))

    @staticmethod
    def extractor(montage: Montage) -> Waveforms:
        return Waveforms(montage)

    def evidence(self, features: Floats) -> Floats:
        return self._network.run(features)[0]


Decoder = TangentDecoder | LstmDecoder
