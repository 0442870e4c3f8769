# The replacement for LIBLINEAR, on Linux: one archive, linked with the layout and symbols of each version.

LIBLINEAR_DEBIAN := build/liblinear/liblinear.so.4
LIBLINEAR_LATEST := build/liblinear/liblinear.so.6
LIBLINEAR_UPSTREAM := $(addprefix build/liblinear/upstream/liblinear.so.,3 4 5 6)
LIBLINEAR := $(LIBLINEAR_DEBIAN) $(LIBLINEAR_LATEST) $(LIBLINEAR_UPSTREAM)
LIBLINEAR_ARCHIVE := $(RELEASE)/libtrsolve_liblinear.a

$(LIBLINEAR_DEBIAN) build/liblinear/upstream/liblinear.so.3: REPLACED = 230
build/liblinear/upstream/liblinear.so.4: REPLACED = 243
build/liblinear/upstream/liblinear.so.5: REPLACED = 247
$(LIBLINEAR_LATEST) build/liblinear/upstream/liblinear.so.6: REPLACED = 250

LIBLINEAR_SYMBOLS = liblinear_version train cross_validation find_parameters check_parameter \
  destroy_param set_print_string_function predict predict_values predict_probability save_model \
  load_model get_nr_feature get_nr_class get_labels get_decfun_coef get_decfun_bias \
  check_probability_model check_regression_model free_model_content free_and_destroy_model \
  $(if $(filter-out 230,$(REPLACED)),get_decfun_rho check_oneclass_model)

.PHONY: liblinear install-liblinear lint-liblinear
ifeq ($(SYSTEM),Linux)
all liblinear: $(LIBLINEAR)
install: install-liblinear
endif
lint: lint-liblinear

$(LIBLINEAR_ARCHIVE): release ;

# nodelete, because the pool's threads are never joined.
$(LIBLINEAR): bindings/liblinear/soname.c $(LIBLINEAR_ARCHIVE)
	@mkdir -p $(@D)
	@echo '{ global: $(addsuffix ;,$(LIBLINEAR_SYMBOLS)) local: *; };' > $@.map
	@echo linking $@
	@$(or $(PORTABLE_CC),$(CC)) $(C_OPTIONS) -shared -fPIC -DVERSION=$(REPLACED) $^ -o $@ $(LDFLAGS) \
	  $(addprefix -u,$(LIBLINEAR_SYMBOLS)) -Wl,-soname,$(@F) -Wl,--version-script,$@.map \
	  -Wl,--gc-sections -s -Wl,-z,defs -Wl,-z,nodelete -lpthread -ldl -lm -lgcc_s
	@rm $@.map

# Not a folder that the loader searches, so the system's LIBLINEAR is never shadowed unasked.
install-liblinear: $(LIBLINEAR)
	install -d '$(INSTALL_ROOT)/lib/trsolve/liblinear/upstream'
	install $(LIBLINEAR_DEBIAN) $(LIBLINEAR_LATEST) '$(INSTALL_ROOT)/lib/trsolve/liblinear'
	install $(LIBLINEAR_UPSTREAM) '$(INSTALL_ROOT)/lib/trsolve/liblinear/upstream'

C_SOURCES += bindings/liblinear/soname.c bindings/liblinear/tests/ownership.c

lint-liblinear:
	ruff check bindings/liblinear
	ruff format --check bindings/liblinear

SUITES += liblinear-c:LIBLINEAR_HEADER,valgrind
SUITES += liblinear:liblinear-train,DEBIAN_LIBLINEAR,OFFICIAL_LIBLINEAR,OLD_LIBLINEAR,DATA
HAVE_LIBLINEAR_HEADER = echo | $(CC) -include linear.h -E -
HAVE_DEBIAN_LIBLINEAR = /usr/bin/python3 -c 'import liblinearutil'
HAVE_OFFICIAL_LIBLINEAR = python3 -c 'import liblinear.liblinearutil, scipy'
HAVE_OLD_LIBLINEAR = test -d '$(OLD_LIBLINEAR)/2.43.0' && test -d '$(OLD_LIBLINEAR)/2.47.0'

test-liblinear-c: $(LIBLINEAR)
	$(COMPILE_C) bindings/liblinear/tests/ownership.c build/liblinear/liblinear.so.4 -lm -o build/liblinear-ownership
	cd build && LD_LIBRARY_PATH=liblinear valgrind -q --error-exitcode=1 --leak-check=full \
	  --show-leak-kinds=definite --errors-for-leak-kinds=definite ./liblinear-ownership

test-liblinear: $(LIBLINEAR)
	python3 -m unittest discover -v -s bindings/liblinear/tests
