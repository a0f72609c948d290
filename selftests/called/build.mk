# SPDX-License-Identifier: MIT
# The modules that the tests of CL call, and a COBOL main program that calls them through CL.

CALLED := $(GUEST)/called
CALLED_LIBS := -Lbuild/lib -lobjlock-compat -Q -Wl,-rpath-link,build/lib

$(CALLED)/procedures.so: selftests/called/procedures.c $(LIBRARIES)
	@mkdir -p $(@D)
	$(CC) -shared -fPIC $(INCLUDES) $(WARNINGS) $(CFLAGS) $< $(TEST_LIBS) -o $@

# It is not linked with our library, so libcob has to find QCMDEXC in the process.
$(CALLED)/TALLY.so: selftests/called/tally.cob
	@mkdir -p $(@D)
	cobc -m -debug $< -o $@

$(CALLED)/main: selftests/called/main.cob $(LIBRARIES)
	@mkdir -p $(@D)
	cobc -x -fstatic-call $< $(CALLED_LIBS) -o $@

GUEST_FILES += $(addprefix $(CALLED)/,procedures.so TALLY.so main)
