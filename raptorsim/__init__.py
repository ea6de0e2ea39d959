"""Design and evaluate Raptor codes for higher-order modulation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raptorsim.version import VERSION as __version__

# Each name is imported on first use, so that `raptorsim --help` need not wait for numba.
_HOMES = {
    "api.analyze": ["analyze"],
    "analysis.points": ["ProtographPoint", "RaptorPoint", "ThresholdPoint"],
    "decoder.decoder": ["DecodeResult", "Decoder"],
    "codes.matrix.code": ["LdpcCode"],
    "codes.nr.code": ["NrCode"],
    "codes.nr.mcs": ["nr_transport_block_size"],
    "codes.nr.transport_block": ["NrTransportBlock"],
    "results.targets": ["TargetPoint", "required_snrs"],
    "codes.raptor.code": ["RaptorCode"],
    "api.optimize": ["optimize"],
    "design.result": ["Optimized"],
    "errors": ["InputError", "RunError"],
    "link.own_channel": ["Channel"],
    "link.modulation": ["Modulation"],
    "shaping.matcher": ["Matcher"],
    "model.distribution": ["Distribution"],
    "model.ensemble": ["Ensemble"],
    "formats.inspection": ["inspect_file"],
    "formats.loading": ["load_distribution", "load_ensemble", "load_matrix", "load_modulation", "preset_names"],
    "model.matrix": ["ParityCheckMatrix"],
    "model.receiver": ["Receiver"],
    "model.precode": ["Precode"],
    "model.stages": ["Stage", "StreamBase"],
    "formats.saving": ["convert", "save_distribution", "save_ensemble", "save_matrix"],
    "report.constellation": ["plot_constellation"],
    "report.plot": ["plot"],
    "report.tunnel": ["plot_tunnel"],
    "api.ber": ["ber"],
    "results.points": ["BerPoint", "RatelessPoint"],
    "campaign.replay": ["Replay", "replay"],
    "results.pooling": ["load_results", "merge"],
    "study.study": ["Study", "run"],
    "api.export": ["export"],
    "api.simulate": ["simulate"],
    "api.goodput": ["goodput"],
    "traffic.sender": ["Sender"],
    "results.goodput": ["GoodputPoint"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

if TYPE_CHECKING:
    from raptorsim.analysis.points import ProtographPoint as ProtographPoint
    from raptorsim.analysis.points import RaptorPoint as RaptorPoint
    from raptorsim.analysis.points import ThresholdPoint as ThresholdPoint
    from raptorsim.api.analyze import analyze as analyze
    from raptorsim.api.ber import ber as ber
    from raptorsim.api.export import export as export
    from raptorsim.api.goodput import goodput as goodput
    from raptorsim.api.optimize import optimize as optimize
    from raptorsim.api.simulate import simulate as simulate
    from raptorsim.campaign.replay import Replay as Replay
    from raptorsim.campaign.replay import replay as replay
    from raptorsim.codes.matrix.code import LdpcCode as LdpcCode
    from raptorsim.codes.nr.code import NrCode as NrCode
    from raptorsim.codes.nr.mcs import nr_transport_block_size as nr_transport_block_size
    from raptorsim.codes.nr.transport_block import NrTransportBlock as NrTransportBlock
    from raptorsim.codes.raptor.code import RaptorCode as RaptorCode
    from raptorsim.decoder.decoder import Decoder as Decoder
    from raptorsim.decoder.decoder import DecodeResult as DecodeResult
    from raptorsim.design.result import Optimized as Optimized
    from raptorsim.errors import InputError as InputError
    from raptorsim.errors import RunError as RunError
    from raptorsim.formats.inspection import inspect_file as inspect_file
    from raptorsim.formats.loading import load_distribution as load_distribution
    from raptorsim.formats.loading import load_ensemble as load_ensemble
    from raptorsim.formats.loading import load_matrix as load_matrix
    from raptorsim.formats.loading import load_modulation as load_modulation
    from raptorsim.formats.loading import preset_names as preset_names
    from raptorsim.formats.saving import convert as convert
    from raptorsim.formats.saving import save_distribution as save_distribution
    from raptorsim.formats.saving import save_ensemble as save_ensemble
    from raptorsim.formats.saving import save_matrix as save_matrix
    from raptorsim.link.modulation import Modulation as Modulation
    from raptorsim.link.own_channel import Channel as Channel
    from raptorsim.model.distribution import Distribution as Distribution
    from raptorsim.model.ensemble import Ensemble as Ensemble
    from raptorsim.model.matrix import ParityCheckMatrix as ParityCheckMatrix
    from raptorsim.model.precode import Precode as Precode
    from raptorsim.model.receiver import Receiver as Receiver
    from raptorsim.model.stages import Stage as Stage
    from raptorsim.model.stages import StreamBase as StreamBase
    from raptorsim.report.constellation import plot_constellation as plot_constellation
    from raptorsim.report.plot import plot as plot
    from raptorsim.report.tunnel import plot_tunnel as plot_tunnel
    from raptorsim.results.goodput import GoodputPoint as GoodputPoint
    from raptorsim.results.points import BerPoint as BerPoint
    from raptorsim.results.points import RatelessPoint as RatelessPoint
    from raptorsim.results.pooling import load_results as load_results
    from raptorsim.results.pooling import merge as merge
    from raptorsim.results.targets import TargetPoint as TargetPoint
    from raptorsim.results.targets import required_snrs as required_snrs
    from raptorsim.shaping.matcher import Matcher as Matcher
    from raptorsim.study.study import Study as Study
    from raptorsim.study.study import run as run
    from raptorsim.traffic.sender import Sender as Sender
else:
    __all__ = ["__version__", *sorted(_HOME_OF)]

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'raptorsim' has no attribute {name!r}")
        return getattr(import_module(f"raptorsim.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
