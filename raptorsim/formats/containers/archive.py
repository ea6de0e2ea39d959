"""What the packed formats share: a limit on what they unpack to, and one message for damage."""

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterator

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError


def check_unpacked(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"unpacked, the file is larger than the limit of {limit >> 20} MiB")


@contextlib.contextmanager
def opened_archive(data: bytes, limit: int, allowance: int = 0) -> Iterator[zipfile.ZipFile]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()) - allowance, limit)
        for member in archive.infolist():
            # Only deflate unpacks in steps.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("the archive is not packed as .xlsx and .npz files are; unpack it")
            # A whole read would unpack all of a member that understates its size; steps meet its checksum first.
            with archive.open(member) as stream:
                while stream.read(1 << 16):
                    pass
        yield archive


@contextlib.contextmanager
def damage_reported(form: str) -> Iterator[None]:
    """The libraries that read these formats meet damage with exceptions of every class."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the file is damaged or cut short: it is not valid {form} ({shown(error)})") from None
