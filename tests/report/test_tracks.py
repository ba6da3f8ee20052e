"""Tracks and their events, on movies whose history is known."""

import numpy as np
import pytest
import tifffile
from scipy.spatial import KDTree

import vertexmodel as vm
from tests.report import movies

ROWS, COLUMNS = np.mgrid[:7, :8].reshape(2, -1)
SITES = 18 * np.c_[COLUMNS + ROWS % 2 / 2, 0.87 * ROWS]
SITES += np.random.default_rng(0).uniform(-2, 2, SITES.shape)
MIDDLE = 27  # a site, whose label is one more


def picture(sites=SITES, without=()):
    kept = np.delete(np.arange(len(sites)), without)
    return 1 + kept[KDTree(sites[kept]).query(np.indices((126, 96)).T)[1]]


def history(images, folder, shuffled=True):
    """The events as (frame, kind, true labels), once every link has been checked."""
    if shuffled:
        tracks, events = movies.track_shuffled(images, folder)
    else:
        tracks, events, _ = movies.track([vm.load(image) for image in images], folder)
    labels = {track: label for frame in tracks for label, track in frame.items()}
    return [(x.frame, x.kind, {labels[track] for track in x.tracks}) for x in events], tracks


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_division_and_a_loss(tmp_path, shuffled):
    whole, divided = picture(), picture()
    divided[(whole == MIDDLE + 1) & (np.arange(126) > SITES[MIDDLE, 0])] = 99
    events, _ = history([whole, whole, divided, divided], tmp_path, shuffled)
    assert events == [(2, "division", {MIDDLE + 1, 99})]
    lost = picture(without=[MIDDLE])
    events, _ = history([whole, whole, lost, lost], tmp_path, shuffled)
    assert events == [(2, "loss", {MIDDLE + 1})]


def test_tracked_daughters_may_both_have_new_labels(tmp_path):
    whole = picture()
    divided = np.where(whole == MIDDLE + 1, 98 + (np.arange(126) > SITES[MIDDLE, 0]), whole)
    events, _ = history([whole, whole, divided, divided], tmp_path, shuffled=False)
    assert events == [(2, "division", {MIDDLE + 1, 98, 99})]


@pytest.mark.parametrize("fault", ["merged", "split", "missed"])
def test_an_error_in_one_frame_breaks_no_track_and_is_no_other_event(tmp_path, fault):
    whole = picture()
    wrong = {
        "merged": MIDDLE + 2,
        "split": np.where(np.arange(126) > SITES[MIDDLE, 0] + 2, 99, whole),
        "missed": 0,
    }[fault]
    images = [whole, whole, np.where(whole == MIDDLE + 1, wrong, whole), whole, whole]
    events, tracks = history(images, tmp_path)
    assert [event[:2] for event in events] == [(2, "missegmentation")]
    assert tracks[1] == tracks[3]


def test_labels_are_kept_only_if_none_passes_to_another_cell(tmp_path):
    def note(*images):
        return movies.track(list(map(vm.load, images)), tmp_path)[2]

    whole = picture()
    swapped = np.select([whole == 28, whole == 30], [30, 28], whole)
    assert "linked by their overlap" in note(whole, whole, whole, swapped)
    # No overlap could follow a turn, but the labels keep their neighbours.
    assert "kept as the tracks" in note(whole, np.rot90(whole))
    scattered = picture(np.random.default_rng(0).uniform(0, (126, 96), (200, 2)))
    assert "cannot be trusted" in note(whole, 100 + scattered)


def test_cells_that_drift_out_of_view_are_not_lost(tmp_path):
    wide = np.r_[SITES, SITES * [1, -1] + [-144, 94]]
    events, tracks = history([picture(np.add(wide, [19 * n, 0])) for n in range(4)], tmp_path)
    assert {kind for _, kind, _ in events} == {"entry", "exit"}
    found, total = movies.links_found(tracks)
    assert found == total > 40


def test_the_parts_of_a_large_tissue_may_flow_apart(tmp_path):
    sites = 10 * np.indices((40, 9)).reshape(2, -1).T + np.random.default_rng(0).uniform(
        0, 6, (360, 2)
    )
    sheared = sites + np.outer(sites[:, 0] - 200, [0, 0.05])
    images = [1 + KDTree(x).query(np.indices((400, 90)).T)[1] for x in (sites, sheared)]
    found, total = movies.links_found(movies.track_shuffled(images, tmp_path)[0])
    assert found >= 0.99 * total > 200


def test_an_exchange_is_told_once_however_slow_and_a_flicker_never(tmp_path):
    def squeezed(shift):
        sites = SITES.copy()
        sites[[MIDDLE, MIDDLE + 1]] += [[-shift, 0], [shift, 0]]
        sites[[MIDDLE - 7, MIDDLE + 9]] += [[0, shift], [0, -shift]]
        return picture(sites)

    events, _ = history([squeezed(x) for x in (0, 2, 3, 3.3, 3.6, 5, 6, 6)], tmp_path)
    assert [event[1:] for event in events] == [("exchange", {28, 29, 21, 37})]
    assert history([squeezed(x) for x in (0, 0, 6, 0, 0)], tmp_path)[0] == []


def test_the_exchanges_of_a_simulation_are_found_in_images_and_in_meshes(tmp_path):
    images, tissues = movies.simulated(0, cells=60, frames=7, interval=3)
    tracks, events = movies.track_shuffled(images, tmp_path)
    found, true, false, told = movies.exchanges_found(tissues, tracks, events)
    assert found >= 0.9 * true > 10
    assert false < 0.1 * told
    renamed = [vm.Tissue(x.vertices, x.cells, ids=np.roll(x.ids, n)) for n, x in enumerate(tissues)]
    tracks, events, _ = movies.track(list(map(vm.Document, renamed)), tmp_path)
    tracks = [
        dict(zip(1 + x.ids, t.values(), strict=True)) for x, t in zip(tissues, tracks, strict=True)
    ]
    assert movies.exchanges_found(tissues, tracks, events)[:3].tolist() == [true, true, 0]


@pytest.mark.slow
def test_the_links_of_a_tracked_epithelium_come_back_despite_a_drift(tmp_path, data):
    images = tifffile.imread(data / "images/epicure_tracked_labels_movie.tif")
    found, total = movies.links_found(
        movies.track_shuffled(movies.drifted(images, (0, 19)), tmp_path)[0]
    )
    assert found >= 0.99 * total == 0.99 * 808
