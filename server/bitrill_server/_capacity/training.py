"""The memory that making a codebook takes."""

COPIES_OF_A_CODEBOOK = 3  # as it arrives, whole, and in the database's driver
BYTES_OBJECT_SIZE = 64
_TRAINER_SLACK = 512 << 10  # what a trainer keeps beyond its sample


def trainer_memory(sample_size: int, input_size: int, samples: int) -> int:
    kept = _kept(sample_size, input_size)
    kept_samples = samples * kept // max(input_size, 1)
    return (1 + COPIES_OF_A_CODEBOOK) * kept + BYTES_OBJECT_SIZE * kept_samples


def scrubbing_memory(sample_size: int, input_size: int) -> int:
    kept = _kept(sample_size, input_size)
    # Up to 1.5 MiB are counted at a time, and noise takes the most for each byte.
    return 80 * min(kept, 3 << 19) + 3 * kept


def _kept(sample_size: int, input_size: int) -> int:
    return min(input_size, sample_size + _TRAINER_SLACK)
