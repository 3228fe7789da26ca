#ifndef RILL_FORMAT_SHA256_H
#define RILL_FORMAT_SHA256_H

#include "../common/base.h"

enum { SHA256_SIZE = 32 };

INTERNAL void rill_sha256(uint8_t digest[SHA256_SIZE], const uint8_t *data, size_t size);

#endif
