"""Pickles name a class by its module. These are the modules of earlier releases."""

import pickle

import pytest

import bitrill
import bitrill_client

OLD_NAMES = [
    ("bitrill._codebook", bitrill.Codebook),
    ("bitrill._coders.table", bitrill.coders),
    ("bitrill._compressor", bitrill.Compressor),
    ("bitrill._compressor", bitrill.compress),
    ("bitrill._decompressor", bitrill.Decompressor),
    ("bitrill._decompressor", bitrill.decompress),
    ("bitrill._errors", bitrill.ChecksumError),
    ("bitrill._files", bitrill.open),
    ("bitrill._records", bitrill.RecordCodec),
    ("bitrill._streams.files", bitrill.open),
    ("bitrill._streams.records", bitrill.RecordCodec),
    ("bitrill_client._errors", bitrill_client.BusyError),
    ("bitrill_client._replies", bitrill_client.CodebookInfo),
    ("bitrill_client._tls", bitrill_client.Tls),
]


@pytest.mark.parametrize(("module", "named"), OLD_NAMES)
def test_a_name_loads_from_its_old_module(module, named):
    assert pickle.loads(f"c{module}\n{named.__name__}\n.".encode()) is named


def test_an_old_pickle_of_a_codebook_loads(log_codebook):
    new = pickle.dumps(log_codebook, protocol=0)
    old = new.replace(bitrill.Codebook.__module__.encode(), b"bitrill._codebook")
    assert old != new
    assert pickle.loads(old) == log_codebook
