import numpy as np
import pytest

from rainfactor.core.errors import InputError
from rainfactor.storage.arrays import ArrayFile, write_arrays


def test_damage_anywhere_in_a_file_is_put_down_to_that_file_or_does_no_harm(tmp_path):
    path, values = tmp_path / "model.npz", np.random.default_rng(0).random(300)
    write_arrays(path, "model", [("values", values)], {})
    sound, refused = path.read_bytes(), 0
    for at in range(0, len(sound), 7):
        path.write_bytes(sound[:at] + bytes([sound[at] ^ 0x5A]) + sound[at + 1 :])
        try:
            np.testing.assert_array_equal(ArrayFile(path, "model")["values"], values)
        except InputError as error:
            refused += str(error).startswith(f"{path}: the file is damaged")
    assert refused == pytest.approx(len(sound) / 7, rel=0.1)
