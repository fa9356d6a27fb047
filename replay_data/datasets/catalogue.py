"""The named timelines: where they are published, how to find them here, and how to fetch them."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from replay_data.errors import SourceError
from replay_data.stream import Notify, Progress
from tracker.quoting import quoted

CACHE_VARIABLE = "COMMUNITY_TRACKER_CACHE_DIR"
MIRROR_VARIABLE = "COMMUNITY_TRACKER_MIRROR"
_TIMEOUT_SECONDS = 30
_PACKED_ENDINGS = ("", ".gz", ".bz2", ".xz", ".zip")
_FIRST_BYTES = {".gz": b"\x1f\x8b", ".bz2": b"BZh"}


@dataclass(frozen=True)
class Dataset:
    """``files`` are the names that its edges go by, best first, each plain or packed.

    ``verified`` says that the checksum is of the publisher's own file, so that any other is refused.
    A sum that is hearsay, or taken from a copy, must not lock users out: a mismatch with it is a warning.
    """

    name: str
    description: str
    credit: str
    files: tuple[str, ...]
    url: str
    sha256: str | None = None
    verified: bool = False
    names_file: str | None = None

    @property
    def download_name(self) -> str:
        return self.url.rpartition("/")[2]

    @property
    def urls(self) -> tuple[str, ...]:
        """Where the download really goes: to the mirror, if there is one."""
        mirror = os.environ.get(MIRROR_VARIABLE)
        return (f"{mirror.rstrip('/')}/{self.download_name}" if mirror else self.url,)


_FACEBOOK_CREDIT = "Viswanath, Mislove, Cha and Gummadi, WOSN 2009"
DATASETS = {
    dataset.name: dataset
    for dataset in (
        Dataset(
            "enron",
            "125,409 mails among 184 Enron mailboxes, 1998 to 2002",
            "Priebe, Conroy, Marchette and Park 2005; corpus by Klimt and Yang 2004",
            ("execs.email.linesnum",),
            "https://www.cis.jhu.edu/~parky/Enron/execs.email.linesnum",
            "12d10306fca4a88a007694a0971aaed29b13b074098742021e3e7710b115de09",
            names_file="employees.tsv",
        ),
        Dataset(
            "enron-full",
            "1.1 million mails among 87,000 addresses of the Enron corpus, 1998 to 2002",
            "Klimt and Yang 2004; KONECT edition, Kunegis 2013",
            ("out.enron", "download.tsv.enron.tar", "enron.tar", "out.enron-monthly"),
            "http://konect.cc/files/download.tsv.enron.tar.bz2",
        ),
        Dataset(
            "arxiv",
            "352,807 citations among 27,770 hep-th papers, 1992 to 2003",
            "Gehrke, Ginsparg and Kleinberg 2003; Leskovec, Kleinberg and Faloutsos 2005 (SNAP)",
            ("cit-HepTh.txt",),
            "https://snap.stanford.edu/data/cit-HepTh.txt.gz",
            "7df944b502bd7b687b0e7e94ba9b0a87f202693254558ae5f8ea45657697eb32",
            verified=True,
        ),
        Dataset(
            "facebook",
            "876,993 wall posts among 46,952 Facebook users in New Orleans, 2004 to 2009",
            _FACEBOOK_CREDIT,
            (
                "facebook-wall.txt",
                "facebook-wall.txt.anon",
                "out.facebook-wosn-wall",
                "download.tsv.facebook-wosn-wall.tar",
            ),
            "https://socialnetworks.mpi-sws.org/data/facebook-wall.txt.gz",
            "c4449336e346061068b8278d09176b195b3f132f6d6fe50adbc5730938496dca",
        ),
        Dataset(
            "facebook-links",
            "817,090 friendships among 63,731 Facebook users in New Orleans, 2006 to 2009",
            _FACEBOOK_CREDIT,
            # KONECT's edition comes last because it has lost most of the dates.
            (
                "facebook-links.txt",
                "facebook-links.txt.anon",
                "fb-wosn-friends.edges",
                "fb-wosn-friends",
                "out.facebook-wosn-links",
                "download.tsv.facebook-wosn-links.tar",
            ),
            "https://socialnetworks.mpi-sws.org/data/facebook-links.txt.gz",
            "32d149f76c3421a08b03bfc629a9de6ce65b6fa56272cd9d5424e3de5b1acff2",
        ),
    )
}


def dataset_named(name: str) -> Dataset:
    if name not in DATASETS:
        raise SourceError(f"no timeline is named {quoted(name)}: the names are {', '.join(DATASETS)}")
    return DATASETS[name]


def cache_dir() -> Path:
    if os.environ.get(CACHE_VARIABLE):
        return Path(os.environ[CACHE_VARIABLE]).expanduser()
    import pooch

    return Path(pooch.os_cache("community-tracker"))


def locate(name: str, data_dir: Path | None = None) -> list[Path] | None:
    """The file of edges, then the file of names if it is there; from ``data_dir``, or else from the cache."""
    dataset = dataset_named(name)
    if data_dir is not None and not Path(data_dir).is_dir():
        raise SourceError(f"--data-dir {data_dir} is not a folder")
    given = {} if data_dir is None else _files_under(Path(data_dir))
    edges = _first_of(dataset.files, given) or _first_of(dataset.files, _files_under(cache_dir()))
    if edges is None:
        return None
    if dataset.names_file is None:
        return [edges]
    wanted = (dataset.names_file,)
    names = _first_of(wanted, _files_under(edges.parent)) or _first_of(wanted, given)
    return [edges, names] if names else [edges]


def download(name: str, progress: Progress | None = None, notify: Notify | None = None) -> list[Path]:
    """Fetches the publisher's file into the cache, unless a sound copy is there already."""
    import pooch

    dataset = dataset_named(name)
    (url,) = dataset.urls
    folder = cache_dir()
    advice = f"Put {dataset.download_name}, from {dataset.url}, in {folder} or anywhere under --data-dir."

    def fetch(url: str, output: str, _: object) -> None:
        # Checked here, before pooch moves the file into the cache, so that a bad one never lands there.
        bar = _Bar(progress) if progress else False
        pooch.HTTPDownloader(progressbar=bar, timeout=_TIMEOUT_SECONDS, chunk_size=1 << 16)(url, output, None)
        _check_download(dataset, Path(output), notify)

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        known_hash = dataset.sha256 if dataset.verified else None
        return [Path(pooch.retrieve(url, known_hash, dataset.download_name, folder, downloader=fetch))]
    except (OSError, ValueError) as error:
        raise SourceError(f"{name} could not be downloaded: {_cause(error)}. {advice}") from None
    finally:
        logger.setLevel(level)


def _check_download(dataset: Dataset, path: Path, notify: Notify | None) -> None:
    with path.open("rb") as file:
        expected = _FIRST_BYTES.get(Path(dataset.download_name).suffix, b"")
        if file.read(len(expected)) != expected:
            raise SourceError("the server sent something else, such as a web page")
        file.seek(0)
        found = hashlib.file_digest(file, "sha256").hexdigest()
    if dataset.sha256 not in (None, found):
        mismatch = f"its SHA-256 is {found}, not {dataset.sha256}"
        if dataset.verified:
            raise SourceError(f"{mismatch}, so it is damaged or its publisher has changed it")
        if notify:
            notify(f"{dataset.download_name}: {mismatch}; it is kept, as the recorded sum is unconfirmed")


def _cause(error: Exception) -> str:
    status = getattr(getattr(error, "response", None), "status_code", None)
    if status is not None:
        return f"the server answered with status {status}"
    if type(error).__module__.startswith("requests"):
        return f"the server is out of reach or broke off ({type(error).__name__})"
    return str(error).rstrip(".")


class _Bar:
    """The progress bar that pooch expects, passing on what it is told."""

    def __init__(self, progress: Progress) -> None:
        self.total = 0
        self._done = 0
        self._progress = progress

    def update(self, count: int) -> None:
        self._done += count
        self._progress("download", min(self._done, self.total or self._done), self.total or None)

    def reset(self) -> None:
        """pooch resets the bar only to fill it again."""

    def close(self) -> None:
        self._progress("download", self.total or self._done, self.total or self._done)


def _files_under(folder: Path) -> dict[str, Path]:
    """Files by lower-case name; of two with one name, the first in the order of the paths."""
    found: dict[str, Path] = {}
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        folders[:] = [] if real in seen else sorted(name for name in folders if not name.startswith("."))
        seen.add(real)
        for name in sorted(files):
            found.setdefault(name.lower(), Path(parent, name))
    return found


def _first_of(names: tuple[str, ...], files: dict[str, Path]) -> Path | None:
    candidates = (name.lower() + ending for name in names for ending in _PACKED_ENDINGS)
    return next((files[name] for name in candidates if name in files), None)
