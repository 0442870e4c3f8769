# Tests of the built library from C and C++. Each program runs in the folder that holds it, and
# passes only if it also prints nothing.

programs_of = $(addprefix build/,$(basename $(wildcard $1)))
C_TESTS := $(call programs_of,ffi-tests/c/*.c)
CPP_TESTS := $(call programs_of,ffi-tests/cpp/*.cpp)
HOST_TESTS := build/ffi-tests/host
TEST_HEADERS := $(HEADERS) $(wildcard ffi-tests/*.h ffi-tests/*/*.h)

# Runs each program in $2 behind the command $1, with the arguments $3.
run_quietly = for program in $2; do echo "$$program"; \
	  output=$$(cd $$(dirname $$program) && $1 ./$$(basename $$program) $3 2>&1) && [ -z "$$output" ] \
	  || { echo "$$output"; exit 1; }; done

build/ffi-tests/%: ffi-tests/%.c $(TEST_HEADERS) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE_C) $(TEST_FLAGS) -DVERSION='"$(VERSION)"' $< -o $@ $(LINK)

build/ffi-tests/%: ffi-tests/%.cpp $(TEST_HEADERS) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE_CXX) $< -o $@ $(LINK)

$(HOST_TESTS)/%: TEST_FLAGS = -D_GNU_SOURCE -pthread
$(HOST_TESTS)/unload: LINK = -ldl -lm

SUITES += c cpp host:GLIBC locale:GERMAN valgrind:valgrind record:HISTORY
HAVE_GLIBC = getconf GNU_LIBC_VERSION
HAVE_GERMAN = command -v localedef && test -e /usr/share/i18n/locales/de_DE
HAVE_HISTORY = git ls-files --error-unmatch ffi-tests/interface.txt

test-c: $(C_TESTS)
	@$(call run_quietly,,$^)
	sh ffi-tests/symbols.sh $(LIBRARY) $^

test-cpp: $(CPP_TESTS)
	@$(call run_quietly,,$^)

# Rust keeps one record of the main thread, which valgrind takes for possibly lost.
LEAKS := --leak-check=full --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect
test-valgrind: $(C_TESTS) $(CPP_TESTS)
	@$(call run_quietly,valgrind -q --error-exitcode=1 $(LEAKS),$^)

test-host: $(addprefix $(HOST_TESTS)/,threads verbose allocations memory memory_of_factors unload)
	@$(call run_quietly,,$(filter-out %/unload,$^))
	@$(call run_quietly,,$(HOST_TESTS)/unload,'$(LIBRARY_DIR)/$(SONAME)')

test-locale: $(HOST_TESTS)/locale
	localedef -i de_DE -f ISO-8859-1 $(HOST_TESTS)/de_DE
	@$(call run_quietly,LOCPATH=. LC_ALL=de_DE,$^)

# No commit, and no change since the last, has taken a line out of the record.
test-record:
	@mkdir -p build
	git log -p -- ffi-tests/interface.txt > build/record.diff
	git diff HEAD -- ffi-tests/interface.txt >> build/record.diff
	! grep '^-[a-z#]' build/record.diff

# The manual's programs, each with the output that its page shows.

SUITES += manual
BLOCK := sh ffi-tests/code-block.sh

# Builds and runs the program of page $1, in language $2, that mentions $3.
define check_page
	$(BLOCK) docs/$1.md $2 '$3' > build/manual/example.$2
	$(if $(filter c,$2),$(COMPILE_C),$(COMPILE_CXX)) build/manual/example.$2 -o build/manual/example $(LINK)
	cd build/manual && ./example > output
	$(BLOCK) docs/$1.md text "$$(head -1 build/manual/output)" | diff - build/manual/output
endef

test-manual: $(LIBRARY)
	@mkdir -p build/manual
	$(call check_page,../README,c,trsolve_step)
	$(BLOCK) README.md sh step.c > build/manual/commands.sh
	cd build/manual && cp example.c step.c && ln -sfn ../../include . \
	  && mkdir -p build && ln -sfn ../../lib build/lib && sh commands.sh > again && diff again output
	$(call check_page,c-interface,c,trsolve_minimize)
	$(call check_page,cpp,cpp,Rosenbrock)
	$(call check_page,cpp,cpp,standard_errors)
	$(call check_page,cpp,cpp,add_constraints)
	$(call check_page,cpp,cpp,Trainer)
	$(call check_page,cpp,cpp,set_preconditioner)

SUITES += eigen:EIGEN
HAVE_EIGEN = pkg-config --exists eigen3
test-eigen build/ffi-tests/eigen/types: private CXXFLAGS += $(patsubst -I%,-isystem %,$(shell pkg-config --cflags eigen3))

test-eigen: build/ffi-tests/eigen/types test-manual
	@$(call run_quietly,,$<)
	$(call check_page,cpp,cpp,Eigen)

# Each release's examples, tests and manual, built by its own Makefile on its own headers, and run
# on today's library. tests/released checks its Rust items and its model files.

RELEASED_COMMITS := a67fc08110dddeb2e36e9bac134a6c20dd4fa239 5cc3e0c9a525bf63b2d1712d9da50669cefd9a37
RELEASED_SUITES := test-examples test-c test-cpp test-manual

SUITES += released:RELEASED_COMMITS
HAVE_RELEASED_COMMITS = git rev-list --no-walk $(RELEASED_COMMITS) --

test-released: $(addprefix test-released-,$(RELEASED_COMMITS))

# A release's symbols.sh is emptied, since it would refuse any function that was added later. And
# its example of an unknown loss is renamed, since there is now one of that name.
test-released-%: TREE = build/released/$*
test-released-%: $(LIBRARY)
	rm -rf $(TREE) && mkdir -p $(TREE)/build
	git archive $* | tar -x -C $(TREE)
	ln -s '$(LIBRARY_DIR)' $(TREE)/build/lib
	: > $(TREE)/ffi-tests/symbols.sh
	git show $*:ffi-tests/c/objective.c | sed 's/"huber"/"cubic"/' > $(TREE)/ffi-tests/c/objective.c
	$(MAKE) -C $(TREE) --assume-old=$(LIBRARY) CARGO=false VERSION=$(VERSION) $(RELEASED_SUITES)

C_SOURCES = $(filter-out include/trsolve.h,$(HEADERS)) $(wildcard examples-c/*.c examples-c/*/*.c) \
  $(wildcard ffi-tests/*.h ffi-tests/*/*.[ch] ffi-tests/*/*.cpp)

.PHONY: lint-c lint-shell
lint: lint-c lint-shell

lint-c:
	clang-format --dry-run --Werror $(C_SOURCES)

lint-shell:
	shellcheck .ci/run $$(git ls-files '*.sh')

# Under MPI. A deadlock shows as a timeout.

# On Debian the plain names may belong to an Open MPI that came, without headers, with Octave.
MPI_SUFFIX := $(if $(shell command -v mpicc.mpich),.mpich)
MPICC ?= mpicc$(MPI_SUFFIX)
MPIEXEC ?= mpiexec$(MPI_SUFFIX)
MPI_TESTS := $(call programs_of,ffi-tests/mpi/*.c)
MPI_EXAMPLES := $(call programs_of,examples-c/mpi/*.c)
# Shared memory is enough on one machine. With more transports, MPICH can hang in MPI_Finalize.
ON_RANKS = UCX_TLS=self,sm timeout 600 $(MPIEXEC) -n

SUITES += mpi:mpi.h,$(firstword $(MPIEXEC))
HAVE_mpi.h = $(MPICC) -E include/trsolve_mpi.h

$(MPI_TESTS) $(MPI_EXAMPLES): build/%: %.c $(TEST_HEADERS) $(LIBRARY)
	@mkdir -p $(@D)
	$(MPICC) $(C_OPTIONS) $(TEST_FLAGS) $< -o $@ $(LINK)

$(MPI_TESTS): TEST_FLAGS = -D_GNU_SOURCE

.PHONY: mpi-examples
mpi-examples: $(MPI_EXAMPLES)

# A pipe to grep would lose the status of the program.
AND_PRINTS := > build/examples-c/mpi/output; grep < build/examples-c/mpi/output

# The examples' answers come from the Laplacian's sine basis, and from a scalar equation.
test-mpi: $(MPI_TESTS) $(MPI_EXAMPLES)
	printf '1 1:1\n-1 2:1\n1 3:1\n' > build/examples-c/mpi/three.svm
	$(BLOCK) docs/mpi.md c MPI_Init > build/examples-c/mpi/manual.c
	$(MPICC) $(C_OPTIONS) build/examples-c/mpi/manual.c -o build/examples-c/mpi/manual $(LINK)
	set -e; $(ON_RANKS) 4 build/examples-c/mpi/manual $(AND_PRINTS) -Fx 'mean 1.500'
	set -e; for ranks in 1 2 3 4; do \
	  for program in $(MPI_TESTS); do echo $$program on $$ranks; $(ON_RANKS) $$ranks $$program; done; \
	  $(ON_RANKS) $$ranks build/examples-c/mpi/laplacian $(AND_PRINTS) -Fx 'value -56538.72'; \
	  $(ON_RANKS) $$ranks build/examples-c/mpi/train build/examples-c/mpi/three.svm $(AND_PRINTS) '^value 1.77904'; \
	done

# One rank runs on a processor without AVX or fused multiplication.
SUITES += mpi-mixed:mpi.h,$(firstword $(MPIEXEC)),qemu-x86_64,X86

test-mpi-mixed: $(MPI_TESTS)
	set -e; for program in $^; do echo $$program; \
	  $(ON_RANKS) 2 $$program : -n 1 qemu-x86_64 -cpu Nehalem $$program; done
