"""Every recording in a folder, with whatever labels it has left aside."""

from seizurenet.corpora.corpus import UNLABELLED, Corpus
from seizurenet.corpora.levels import find_patients
from seizurenet.corpora.listing import Listing, Reader


def read(listing: Listing) -> Corpus:
    signals = listing.signal_files()
    patients = find_patients([file.relative for file in signals])
    listing.use(*listing.files)
    for file in signals:
        patient, group = patients.of.get(file.relative), patients.groups.get(file.relative)
        if listing.wants(patient):
            listing.add(file, label=UNLABELLED, patient=patient, group=group)
    simulated = bool(signals) and all(file.stem.startswith("simulated_") for file in signals)
    title = "Simulated EEG" if simulated else listing.title
    return listing.finish(title, simulated=simulated, patients_from=patients.how)


READER = Reader(read)
