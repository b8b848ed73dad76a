"""A user's own clips, in a folder or a zip for each class.

Folders that wrap all the classes are passed through, and train, val and test folders above the
classes give the split. Folders inside a class are patients if they are named like patients.
"""

from seizurenet.corpora.corpus import Corpus, Role
from seizurenet.corpora.levels import PATIENT
from seizurenet.corpora.listing import Listing, Reader, shared_depth
from seizurenet.corpora.own.columns import ROLES, unify
from seizurenet.corpora.own.seizure_table.finding import calls_itself_so, require_no_unread_table
from seizurenet.corpora.patients import SAME_PATIENT, some
from seizurenet.errors import SeizureNetError
from seizurenet.io.events.labels import is_seizure
from seizurenet.io.files import File
from seizurenet.io.formats.registry import is_signal_file
from seizurenet.io.text.tables import TABLE_SUFFIXES


def recognises(listing: Listing) -> bool:
    folders = {file.relative.parent for file in listing.files if is_signal_file(file)}
    if len(folders) > 1 and not any(is_seizure(name) for own in folders for name in own.parts):
        depth = shared_depth(file.relative for file in listing.files)
        require_no_unread_table([f for f in listing.files if len(f.relative.parts) == depth + 1])
    return len(folders) > 1


def read(listing: Listing) -> Corpus:
    files = listing.signal_files()
    paths = _below_wrappers(listing, files)
    roles: dict[File, Role] = {}
    if paths and all(len(path) > 1 and path[0].lower() in ROLES for path in paths.values()):
        roles = {file: ROLES[path[0].lower()] for file, path in paths.items()}
        paths = {file: path[1:] for file, path in paths.items()}
    patients = _take_patients(paths)
    if not patients and any(len(path) > 1 for path in paths.values()):
        listing.notes.append(
            "Folders inside the classes were not taken as patients. If they are, name them "
            "patient01 and so on, or list the files in a manifest with a patient column."
        )
    labels = unify(path[0] for path in paths.values())
    if labels and all(PATIENT.fullmatch(x) or x.lower() in ROLES for x in labels):
        raise SeizureNetError(
            f"{listing.root}: its folders, such as {labels[0]!r}, are patients or splits and no "
            "classes. Add a folder for each class, a manifest, or NAME_events.tsv for each file. "
            "For EEG without labels, use the recipe pretrain."
        )
    listing.notes += listing.marks.tables.notes
    for file in listing.files if not any(map(is_seizure, {*labels})) else ():
        if file not in paths and file.suffix in TABLE_SUFFIXES and calls_itself_so(file):
            listing.notes.append(
                f"The folders are taken as classes, and {file.relative} is not read. If it lists "
                "seizures, head its columns file, start and end."
            )
    for file, label in zip(paths, labels, strict=True):
        listing.use(file)
        if listing.wants(patients.get(file)):
            listing.add(file, label=label, patient=patients.get(file), role=roles.get(file))
    how = f"folders named like patients: {some(sorted({*patients.values()}))}"
    return listing.finish(listing.title, patients_from=how if patients else "no folder names one")


def _below_wrappers(listing: Listing, files: list[File]) -> dict[File, tuple[str, ...]]:
    """Each file's folders, from the level at which they first differ."""
    while files:
        depth = shared_depth(file.relative for file in files)
        stray = [file for file in files if len(file.relative.parent.parts) == depth]
        if len(stray) == len(files) and depth:
            return {file: file.relative.parent.parts[-1:] for file in files}
        if not stray:
            return {file: file.relative.parent.parts[depth:] for file in files}
        for file in stray:
            listing.leave_out(file, "they lie outside the class folders")
        files = [file for file in files if len(file.relative.parent.parts) > depth]
    return {}


def _take_patients(paths: dict[File, tuple[str, ...]]) -> dict[File, str]:
    """Remove the patients' folders, above or below the classes, from ``paths``."""
    found = {}
    for file, path in paths.items():
        names = [name for name in path if PATIENT.fullmatch(name)]
        if not names or len(names) == len(path):
            return {}
        found[file] = SAME_PATIENT.get(names[0].lower(), names[0])
    for file, path in paths.items():
        paths[file] = tuple(name for name in path if not PATIENT.fullmatch(name))
    return dict(zip(found, unify(found.values()), strict=True))


READER = Reader(read, recognises)
