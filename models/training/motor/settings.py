"""The LSTM's size and training recipe."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LstmSettings:
    """The thesis's best was 2 layers of 334 units, dropout 0.393 and a rate of 3.6e-5: far too slow for a CPU."""

    layers: int = 1
    units: int = 32
    dropout: float = 0.3
    learning_rate: float = 0.005
    epochs: int = 20
    seed: int = 0

    def __str__(self) -> str:
        return f"{self.layers} x {self.units} units, dropout {self.dropout:.2f}, learning rate {self.learning_rate:.2g}"
