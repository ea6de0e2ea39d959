"""A code as an experiment names it: plain settings, from which any worker builds the same graphs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from raptorsim.aliases import Integers
from raptorsim.codes.code import Code
from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.protograph import Protograph
from raptorsim.model.receiver import Receiver

if TYPE_CHECKING:
    from raptorsim.codes.options import CodeOptions


@dataclass(frozen=True)
class Defaults:
    """What a code is sent with unless told otherwise, and the efficiency that its source gives for that."""

    modulation: Constellation
    levels: int = 1
    esn0_db: float | None = None
    receiver: Receiver = Receiver(demapping="once")
    published_efficiency: float | None = None


@dataclass(frozen=True, eq=False)
class Recipe(ABC):
    """`k` includes the `crc` bits. The `name` is only shown."""

    name: str
    k: int
    crc: int

    # The option that chooses this kind of code, what it is called, and the other options that it takes.
    option: ClassVar[str]
    kind: ClassVar[str]
    own_options: ClassVar[tuple[str, ...]]
    # The classes of the code objects that `of` takes.
    objects: ClassVar[tuple[type, ...]] = ()
    # A scrambler makes the link the same for any message, but would undo shaping.
    is_scrambled: ClassVar[bool] = True

    @classmethod
    def of(cls, code: Any, options: "CodeOptions") -> "Recipe":
        """A user's code object, sent as `options` say."""
        raise NotImplementedError

    @classmethod
    @abstractmethod
    def from_options(cls, options: "CodeOptions") -> "Recipe": ...

    @classmethod
    @abstractmethod
    def from_settings(cls, settings: dict[str, Any], name: str, matrix: ParityCheckMatrix | None) -> "Recipe | None":
        """None if the settings are those of another kind."""

    @property
    @abstractmethod
    def own_settings(self) -> dict[str, Any]:
        """All that decides its frames but k, the CRC and its matrix, as plain JSON values."""

    @property
    @abstractmethod
    def defaults(self) -> Defaults: ...

    @abstractmethod
    def build(self, seed: int) -> Code: ...

    @abstractmethod
    def order(self, code: Code, seed: int, count: int, bits_per_symbol: int) -> Integers:
        """The numbers of the bits in a frame of `count`. If they are fewer, padding fills the last symbol."""

    @abstractmethod
    def edges(self, bits: int) -> float:
        """About the edges of a frame of that many bits, without building its graph."""

    @abstractmethod
    def description(self, n: int) -> str:
        """What a table says of it beside its name and k."""

    def for_link(self, modulation: Constellation, bits_per_symbol: int) -> "Recipe":
        """The recipe as it is sent on this modulation, which it may refuse."""
        return self

    def rounds(self, given: Any) -> Any:
        """The rounds of `simulate`, where the code has a say in them."""
        return given

    def in_rounds(self, totals: tuple[int, ...]) -> "Recipe":
        """The recipe as it is sent in rounds that end after these totals of bits."""
        return self

    @property
    def interleaved_bits(self) -> int:
        """The first bits of a frame, if they are interleaved as a whole and so should arrive as a whole."""
        return 0

    def fixed_bits(self, rate: float | None) -> float:
        """The bits of a frame that is sent once, at `rate` if one was given."""
        if rate is None:
            raise InputError(f"{self.kind} needs a rate (--rate), in message bits per coded bit")
        return self.k / rate

    def ensemble(self) -> "Recipe | Protograph | None":
        """The code at infinite length, for density evolution as a rateless code."""
        return None

    def notes(self, n: int, receiver: Receiver) -> list[tuple[int, str]]:
        """What a user should know before a run, with the level to log it at."""
        return []

    @property
    def matrix(self) -> ParityCheckMatrix | None:
        """A matrix that has to be stored with the settings."""
        return None

    @property
    def seed_picks_graph(self) -> bool:
        """Otherwise a code seed sets only the scrambler."""
        return False

    @property
    def message_bits(self) -> int:
        return self.k - self.crc

    @property
    def settings(self) -> dict[str, Any]:
        optional = {"crc": self.crc, "matrix": self.matrix and self.matrix.digest}
        return {"k": self.k, **self.own_settings, **{name: value for name, value in optional.items() if value}}
