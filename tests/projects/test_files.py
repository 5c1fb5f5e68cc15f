"""Finding a project by any of its paths, and refusing what is not one."""

import io
import zipfile

import numpy as np
import pytest

from popwidgets import DataError, datasets, distance, read_table
from popwidgets.common import limits
from popwidgets.tables.read import Upload
from tests.projects.support import CDS, WIDTH_80, layers_of, write


@pytest.fixture
def dst(tmp_path):
    return write(tmp_path / "work", layers_of(datasets.load("lines")), (WIDTH_80, CDS))


def zip_of(dst, names=("Hares.dst", "Hares.dat/DistData.mdb"), more=()):
    packed = io.BytesIO()
    files = [dst, dst.with_suffix(".dat") / "DistData.mdb"]
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in [*zip(names, (f.read_bytes() for f in files), strict=False), *more]:
            archive.writestr(name, content)
    return Upload("sent.zip", packed.getvalue())


def test_every_path_of_a_project_opens_it_and_nothing_is_written(dst, monkeypatch):
    (dst.parent.parent / "p.zip").write_bytes(zip_of(dst).content)

    def state():
        return {path: path.stat().st_mtime_ns for path in dst.parent.parent.rglob("*")}

    before, data = state(), dst.with_suffix(".dat")
    monkeypatch.chdir(dst.parent)
    for path in (dst, str(dst.parent), data, data / "DistData.mdb", "../p.zip", "."):
        assert distance.read_project(path).run(1).fit.n == 317
        assert distance.read(path)["distance"].count() == 318
    assert state() == before


def test_names_are_found_in_any_case(dst):
    (dst.with_suffix(".dat") / "DistData.mdb").rename(dst.with_suffix(".dat") / "DISTDATA.MDB")
    dst.with_suffix(".dat").rename(dst.parent / "HARES.DAT")
    assert distance.read_project(dst.rename(dst.with_suffix(".DST"))).name == "Hares"


def test_zips_as_windows_and_macs_make_them(dst):
    twin = [("__MACOSX/x/._Hares.dst", b"junk")]
    for names in (
        ["x/Hares.dst", "x/hares.DAT/distdata.mdb"],
        ["Hares.dst", "Hares.dat\\DistData.mdb"],
    ):
        assert distance.read_project(zip_of(dst, names, twin)).names == {1: "Try 1"}


def test_half_a_project_is_refused(dst):
    with pytest.raises(DataError, match="Hares.dat/DistData.mdb, which is not in sent.zip"):
        distance.read_project(zip_of(dst, ["Hares.dst"]))
    moved = dst.with_suffix(".dat").rename(dst.parent / "Other.dat")
    with pytest.raises(DataError, match="Hares.dat/DistData.mdb, which is not beside it"):
        distance.read_project(dst)
    with pytest.raises(DataError, match="Other.dst is not beside it"):
        distance.read_project(moved)


def test_other_things_are_refused(dst, tmp_path):
    (tmp_path / "empty").mkdir()
    (dst.parent / "Twin.dst").write_bytes(dst.read_bytes())
    for path, why in [
        (tmp_path / "empty", "has no .dst"),
        (tmp_path / "absent.dst", "Cannot open"),
        (dst.parent, "several projects: Hares.dst, Twin.dst"),
        (datasets.path("lines"), "not a Distance for Windows project"),
        (Upload("a.zip", zip_of(dst).content[:-40]), "damaged zip"),
        (datasets.load("lines"), "given by its path"),
    ]:
        with pytest.raises(DataError, match=why):
            distance.read_project(path)
    with pytest.raises(DataError, match="give that to distance.read"):
        read_table(dst)
    with pytest.raises(DataError, match="takes no sheet"):
        distance.read(dst, sheet="a")
    with pytest.raises(DataError, match="this is not one"):
        distance.read(datasets.path("lines"), analysis=1)


@pytest.mark.parametrize("path", ["../a.txt", "/etc/a", "x/../../a", "..\\a", "C:\\a"])
def test_a_zip_with_a_path_outside_itself_is_refused(dst, path):
    with pytest.raises(DataError, match="leads outside it"):
        distance.read_project(zip_of(dst, more=[(path, b"")]))


def test_a_zip_that_would_unpack_too_large_is_refused(dst, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    with pytest.raises(DataError, match="Too many bytes in sent.zip once unpacked"):
        distance.read_project(zip_of(dst, more=[("zeros", bytes(2_000_000))]))


def test_any_damage_to_a_project_is_a_data_error(dst):
    rng, refused = np.random.default_rng(1), 0
    for file in (dst, dst.with_suffix(".dat") / "DistData.mdb"):
        sound = np.frombuffer(file.read_bytes(), np.uint8)
        for _ in range(60):
            content = sound.copy()
            content[rng.choice(np.flatnonzero(sound), 4)] = rng.integers(256, size=4)
            file.write_bytes(content.tobytes())
            try:
                project = distance.read_project(dst)
                assert str(project) and len(project.table)
                project.run(1)
            except DataError:
                refused += 1
        file.write_bytes(sound.tobytes())
    assert refused > 40


def test_a_text_file_that_ends_in_dst_is_still_a_table(tmp_path, dst):
    (tmp_path / "plain.dst").write_text("distance\n4\n9\n")
    assert distance.read(tmp_path / "plain.dst")["distance"].tolist() == [4, 9]
    dst.write_text("distance\n4\n9\n")  # but beside its .dat folder it is a damaged project
    with pytest.raises(DataError, match="Hares.dst is not an Access database"):
        distance.read(dst)
