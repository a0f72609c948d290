# SPDX-License-Identifier: MIT
# The models of the table's hand-off and of a kept lock's word, checked on the host.

.PHONY: test-spin
build/spin/%/pan: selftests/spin/%.pml
	@$(VM)/packages spin
	@mkdir -p $(@D)
	cd $(@D) && spin -a $(CURDIR)/$<
	$(CC) -O1 -w -DSAFETY -DNOREDUCE -DNOFAIR -DMEMLIM=900 $@.c -o $@

test-spin: build/spin/handoff/pan build/spin/kept/pan
	@selftests/spin/run
