# The replacement for LIBLINEAR: one archive, linked under each soname with that version's symbols.

LIBLINEAR := build/liblinear/liblinear.so.4 build/liblinear/liblinear.so.6
LIBLINEAR_ARCHIVE := $(RELEASE)/libtrsolve_liblinear.a
LIBLINEAR_SYMBOLS_4 := liblinear_version train cross_validation find_parameters check_parameter \
  destroy_param set_print_string_function predict predict_values predict_probability save_model \
  load_model get_nr_feature get_nr_class get_labels get_decfun_coef get_decfun_bias \
  check_probability_model check_regression_model free_model_content free_and_destroy_model
LIBLINEAR_SYMBOLS_6 := $(LIBLINEAR_SYMBOLS_4) get_decfun_rho check_oneclass_model

.PHONY: liblinear install-liblinear lint-liblinear
all liblinear: $(LIBLINEAR)
install: install-liblinear
lint: lint-liblinear

$(LIBLINEAR_ARCHIVE): release ;

# nodelete, because the pool's threads are never joined.
build/liblinear/liblinear.so.%: bindings/liblinear/soname.c $(LIBLINEAR_ARCHIVE)
	@mkdir -p $(@D)
	@echo '{ global: $(LIBLINEAR_SYMBOLS_$*:=;) local: *; };' > build/liblinear-$*.map
	@echo linking $@
	@$(COMPILE_C) -shared -fPIC -DSONAME=$* $^ -o $@ $(LDFLAGS) $(addprefix -u,$(LIBLINEAR_SYMBOLS_$*)) \
	  -Wl,-soname,$(@F),--version-script,build/liblinear-$*.map,--gc-sections,--strip-debug \
	  -Wl,-z,defs,-z,nodelete -lpthread -ldl -lm

# Not a folder that the loader searches, so the system's LIBLINEAR is never shadowed unasked.
install-liblinear: $(LIBLINEAR)
	install -D -t '$(DESTDIR)$(PREFIX)/lib/trsolve/liblinear' $^

C_SOURCES += bindings/liblinear/soname.c bindings/liblinear/tests/ownership.c

lint-liblinear:
	ruff check bindings/liblinear
	ruff format --check bindings/liblinear

SUITES += liblinear-c:LIBLINEAR_HEADER,valgrind
SUITES += liblinear:liblinear-train,DEBIAN_LIBLINEAR,OFFICIAL_LIBLINEAR,DATA
HAVE_LIBLINEAR_HEADER = echo | $(CC) -include linear.h -E -
HAVE_DEBIAN_LIBLINEAR = /usr/bin/python3 -c 'import liblinearutil'
HAVE_OFFICIAL_LIBLINEAR = python3 -c 'import liblinear.liblinearutil, scipy'

test-liblinear-c: $(LIBLINEAR)
	$(COMPILE_C) bindings/liblinear/tests/ownership.c build/liblinear/liblinear.so.4 -lm -o build/liblinear-ownership
	cd build && LD_LIBRARY_PATH=liblinear valgrind -q --error-exitcode=1 --leak-check=full \
	  --show-leak-kinds=definite --errors-for-leak-kinds=definite ./liblinear-ownership

test-liblinear: $(LIBLINEAR)
	python3 -m unittest discover -v -s bindings/liblinear/tests
