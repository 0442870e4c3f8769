# The Julia package: installed from a git URL, tested, and run on the manual's examples.

SUITES += julia:julia,git

test-julia: $(LIBRARY)
	bindings/julia/test/install.sh '$(LIBRARY_DIR)' '$(CURDIR)/build/julia'
