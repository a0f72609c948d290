// SPDX-License-Identifier: MIT
/* IMS segments through the DL/I call. The harness keeps its cases in one translation unit. */
#include <endian.h>

#include <objlock/compat.h>

#include "harness.h"
#include "world.h"

FIXTURE(ims) {
};

FIXTURE_SETUP(ims)
{
	make_world();
	schedule(OBJLOCK_DLI_DB_DC, OBJLOCK_MAXQ_NONE);
}

FIXTURE_TEARDOWN(ims)
{
}

#include "reasons.h"
#include "calls.h"

TEST_HARNESS_MAIN
