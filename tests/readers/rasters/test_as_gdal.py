"""Whatever way a GeoTIFF is written, we read the values that GDAL reads."""

import io
import zipfile

import imagecodecs
import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st

from rainfactor.config.products import Product
from rainfactor.core.errors import InputError
from rainfactor.planning.inventory import Inventory
from rainfactor.planning.rasters import ProductPlan
from rainfactor.readers.rasters import lzw, tiff_blocks, tiff_gdal
from raster_files import EARTH_ENGINE, catalog, rain, read_all, times, write_tiff

NAME = "IMERG_V07_P1h_mm_2020_Q3.tif"
HOURS = times("2020-07-01", 6)
VALUES = rain(6, 40, 50)
HIDDEN = np.random.default_rng(0).random((40, 50)) < 0.2
TYPES = [
    *({"dtype": name} for name in ("float32", "float64", "uint8", "int8", "int16", "uint16", "int32", "uint32")),
    *({"dtype": name, "nbits": bits} for name, bits in [("uint8", 4), ("uint16", 12), ("uint32", 24), ("float32", 16)]),
]


def as_gdal_reads(path):
    with rasterio.open(path) as raster:
        stored = raster.read(masked=True).astype(float).filled(np.nan)
        return stored * np.array(raster.scales)[:, None, None] + np.array(raster.offsets)[:, None, None]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    kind=st.sampled_from(TYPES),
    compress=st.sampled_from(["none", "lzw", "deflate", "zstd", "packbits", "lzma", "lerc", "lerc_zstd"]),
    predictor=st.integers(1, 3),
    blocks=st.sampled_from([{}, {"blockysize": 7}, {"tiled": True, "blockxsize": 32, "blockysize": 48}]),
    options=st.fixed_dictionaries(
        {},
        optional={
            "interleave": st.just("band"),
            "endianness": st.just("big"),
            "bigtiff": st.just("yes"),
            "sparse_ok": st.just(True),
        },
    ),
    missing=st.sampled_from(["nothing", "nodata", "nan", "inner mask", "mask file"]),
    extras=st.sets(st.sampled_from(["scale", "overviews", "points", "streamed"])),
)
def test_any_creation_options(tmp_path_factory, kind, compress, predictor, blocks, options, missing, extras):
    options = options | blocks | {"compress": compress}
    is_float = kind["dtype"].startswith("f")
    if "nbits" in kind:
        options |= {"nbits": kind["nbits"], "compress": "lzw" if "lerc" in compress else compress}
    elif compress in ("lzw", "deflate", "zstd") and (is_float or predictor < 3):
        options["predictor"] = predictor
    if "lerc" in compress:
        options.pop("endianness", None)
    stored = VALUES.clip(max=14).astype(kind["dtype"])
    stored[:, 28:] = 0
    if missing == "nodata" or (missing == "nan" and is_float):
        stored[::2, HIDDEN] = options["nodata"] = 15 if missing == "nodata" else np.nan
    path = write_tiff(tmp_path_factory.mktemp("gdal") / NAME, stored, HOURS, **options)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=missing == "inner mask"), rasterio.open(path, "r+") as out:
        if "mask" in missing:
            out.write_mask(~HIDDEN)
        if "scale" in extras:
            out.scales, out.offsets = np.linspace(0.1, 0.6, 6), [1] * 6
        if "overviews" in extras:
            out.build_overviews([2])
        if "points" in extras:
            out.update_tags(AREA_OR_POINT="Point")
    expected = as_gdal_reads(path)
    assert np.isnan(expected).any() == ("nodata" in options or "mask" in missing)
    with pytest.MonkeyPatch.context() as patch, rasterio.open(path) as raster:
        patch.setattr(tiff_blocks, "STREAMED_FROM_BYTES", 0 if "streamed" in extras else 10**9)
        grid = catalog(path).grid
        assert (grid.west, grid.north) == pytest.approx((raster.bounds.left, raster.bounds.top))
        np.testing.assert_allclose(read_all(path), expected, rtol=1e-6)
        bounds = grid.x[10], grid.y[37], grid.x[37], grid.y[5]
        np.testing.assert_allclose(read_all(path, bounds=bounds), expected[:, 5:38, 10:38], rtol=1e-6)


def test_earth_engines_layout_never_starts_gdal(tmp_path, monkeypatch):
    monkeypatch.delattr(tiff_gdal, "open_in_gdal")
    np.testing.assert_array_equal(read_all(write_tiff(tmp_path / NAME, VALUES, HOURS, **EARTH_ENGINE)), VALUES)


def test_an_alpha_band_is_a_mask(tmp_path):
    stored = np.concatenate([VALUES, 255 * ~HIDDEN[None]]).astype(np.uint8)
    with rasterio.open(write_tiff(tmp_path / NAME, stored, times("2020-07-01", 7)), "r+") as out:
        out.colorinterp = [*out.colorinterp[:-1], rasterio.enums.ColorInterp.alpha]
    np.testing.assert_array_equal(read_all(tmp_path / NAME), np.where(HIDDEN, np.nan, stored[:-1]))


def write_sidecar(path, scale):
    bands = (
        f'<PAMRasterBand band="{band}"><Description>P_{time:%Y%m%d_%H%M}</Description><Scale>{scale}</Scale>'
        "<NoDataValue>999</NoDataValue></PAMRasterBand>"
        for band, time in enumerate(HOURS, start=1)
    )
    path.with_name(f"{path.name}.aux.xml").write_text(f"<PAMDataset><SRS>EPSG:4326</SRS>{''.join(bands)}</PAMDataset>")


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("zipped", [False, True])
def test_sidecars_give_place_names_scale_and_nodata(tmp_path, zipped):
    stored = np.where(HIDDEN, 999, VALUES * 10).astype(np.int16)
    path = write_tiff(tmp_path / "in" / NAME, stored, [], names=None, crs=None, transform=None)
    write_sidecar(path, 0.1)
    path.with_suffix(".tfw").write_text("0.1\n0\n0\n-0.1\n49.05\n55.95\n")
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for file in path.parent.iterdir():
            archive.write(file, f"folder/{file.name}")
    files = tmp_path / ("in.zip" if zipped else "in")
    assert (catalog(files).grid.west, catalog(files).grid.north) == pytest.approx((49, 56))
    np.testing.assert_allclose(read_all(files), np.where(HIDDEN, np.nan, stored / 10), rtol=1e-6)


def test_a_sidecar_decodes_again_only_if_it_changes_the_values(tmp_path):
    def plan():
        inventory = Inventory(cache=tmp_path / "cache")
        made = ProductPlan("p", Product(kind="imerg", rasters=str(path)), inventory)
        inventory.save()
        return made

    path = write_tiff(tmp_path / NAME, VALUES, times("2019-07-01", 6))
    assert plan().years == [2019]
    alone = plan().decoding.fingerprint("2019_Q3"), plan().decoding.catalog("2019_Q3")
    with rasterio.open(path) as raster:
        raster.stats()
    assert len(list(tmp_path.glob("*.aux.xml"))) == 1
    assert (plan().decoding.fingerprint("2019_Q3"), plan().decoding.catalog("2019_Q3")) == alone
    write_sidecar(path, 1)
    unscaled = plan().decoding.fingerprint("2020_Q3")
    write_sidecar(path, 0.1)
    assert plan().decoding.fingerprint("2020_Q3") != unscaled


def test_names_in_one_tag_as_rioxarray_writes_them(tmp_path):
    path = write_tiff(tmp_path / "ERA5Land_P1h_mm_2020_calib_qm.tif", VALUES, [], None, compress="lzw", predictor=2)
    with rasterio.open(path, "r+") as out:
        out.update_tags(long_name=str(tuple(f"{n}_P_{time:%Y%m%d_%H%M}" for n, time in enumerate(HOURS))))
    assert str(catalog(path, "era5land", stamp="start").axis.start) == "2020-07-01T00:00"
    np.testing.assert_array_equal(read_all(path, "era5land"), VALUES)


def test_scale_multiplies_and_says_so_if_the_file_has_its_own(tmp_path):
    path = write_tiff(tmp_path / NAME, VALUES * 10, HOURS)
    np.testing.assert_allclose(read_all(path, scale=0.1), VALUES, rtol=1e-6)
    assert not catalog(path, scale=0.1).notes
    write_sidecar(path, 0.1)
    assert "a scale of their own" in catalog(path, scale=0.1).notes[0]


@pytest.mark.parametrize("wet_share", [0, 0.02, 0.5, 1])
@pytest.mark.parametrize("size", [999, 100_000, 10**7])
def test_lzw_is_streamed_in_parts_of_any_size(monkeypatch, wet_share, size):
    monkeypatch.setattr(lzw, "CHUNK_BYTES", 20_001)
    random = np.random.default_rng(1)
    data = (random.random(100_000, np.float32) * (random.random(100_000) < wet_share)).tobytes()
    packed = imagecodecs.lzw_encode(data)
    stream = lzw.LzwStream(io.BytesIO(packed).read, len(packed))
    assert b"".join(iter(lambda: stream.read(size).tobytes(), b"")) == data


def test_broken_lzw_stays_in_its_buffer_and_gives_what_the_library_gives():
    random, guard = np.random.default_rng(2), 4096
    sound = imagecodecs.lzw_encode(VALUES.tobytes())
    # The greatest output: each code is the newest string, and no clear code ever comes.
    codes = [256, 0, *(min(code, 4095) for code in range(258, 6000))]
    widths = [9, *(min((257 + number + 1).bit_length(), 12) for number in range(len(codes) - 1))]
    bits = "".join(f"{code:0{width}b}" for code, width in zip(codes, widths, strict=True))
    streams = [np.packbits(np.array(list(bits), int)).tobytes(), *(random.bytes(3000) for _ in range(20))]
    for _ in range(150):
        flipped = np.frombuffer(sound, np.uint8).copy()
        flipped[random.integers(2, len(sound), random.integers(1, 4))] ^= 1 << random.integers(8, dtype=np.uint8)
        streams += [flipped.tobytes(), sound[: random.integers(len(sound))]]
    guarded, sizes = np.full(2 * guard + VALUES.nbytes + lzw.RUN_OUTPUT_BYTES, 77, np.uint8), []
    for packed in streams:
        stream = lzw.LzwStream(io.BytesIO(packed).read, len(packed))
        stream._buffer = guarded[guard:-guard]
        data = stream.read(VALUES.nbytes).tobytes()
        assert (guarded[:guard] == 77).all() and (guarded[-guard:] == 77).all()
        sizes.append(len(data))
        if len(data) == VALUES.nbytes:  # any shorter block is refused as damaged
            assert data == bytes(imagecodecs.lzw_decode(packed, out=bytearray(len(data))))
        elif sound.startswith(packed):
            assert VALUES.tobytes().startswith(data)
    assert sizes[0] == VALUES.nbytes and 20 < sizes.count(VALUES.nbytes) < 150


def test_a_corrupt_block_that_is_streamed_is_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(tiff_blocks, "STREAMED_FROM_BYTES", 0)
    path = write_tiff(tmp_path / NAME, VALUES, HOURS, **EARTH_ENGINE)
    data = bytearray(path.read_bytes())
    data[5000:5100] = b"\xff" * 100
    path.write_bytes(data)
    with pytest.raises(InputError, match="block 1 is incomplete"):
        read_all(path)
