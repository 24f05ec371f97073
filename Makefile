VERSION = 1.2.0
PREFIX ?= /usr/local
BUILD ?= build
CFLAGS ?= -O3
# For example SANITIZE=address,undefined. Give each choice a BUILD folder of its own.
SANITIZE ?=
# The CBLAS under GSL. OpenBLAS gains nothing on matrices this small, and spins for ever as it
# loads under a limit on memory.
BLAS ?= -lgslcblas

ifeq ($(MAKELEVEL),0)
MAKEFLAGS += -j$(shell nproc)
endif
# Goals such as `make setup check` run one after another; each still builds in parallel.
ifneq ($(word 2,$(MAKECMDGOALS)),)
.PHONY: $(MAKECMDGOALS) goals-in-order
$(MAKECMDGOALS): goals-in-order ; @:
goals-in-order:
	@for goal in $(MAKECMDGOALS); do $(MAKE) --no-print-directory $$goal || exit; done
else

LANGUAGE = -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DORBITPIPE_VERSION='"$(VERSION)"' -I. -fopenmp
WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
SANITIZERS = $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all -g)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) -fno-math-errno $(CPPFLAGS) $(CFLAGS) $(SANITIZERS) -MMD -MP
LINK = $(CC) -fopenmp $(CFLAGS) $(SANITIZERS) $(LDFLAGS) -Wl,--as-needed
LIBS = -llbfgs -lgsl $(BLAS) -lfftw3f -ljansson -lzstd -ldeflate -lpng -ljpeg -ltiff -lmatio -lzip -lz -lm

# The kernels are compiled once for each instruction set, and one is chosen at run time.
VARIANTS = portable $(if $(findstring x86_64,$(shell $(CC) -dumpmachine)),avx2 avx512)
# Checking their arithmetic and their stack would put every vector in memory. Their reads and writes
# of arrays stay checked.
KERNEL_SANITIZERS = $(if $(SANITIZE),-fno-sanitize=undefined --param asan-stack=0 -g1)
FLAGS_avx2 = -mavx2 -mfma
FLAGS_avx512 = -mavx512f -mfma

FILTERS = $(basename $(notdir $(wildcard filters/*.c)))
KERNELS = $(basename $(wildcard common/*/kernels/variant/*.c))
OBJECTS = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard common/*/*.c common/*/*/*.c formats/*/*.c filters/*/*.c)) \
	$(foreach variant,$(VARIANTS),$(KERNELS:%=$(BUILD)/obj/$(variant)/%.o))
LIBRARY = $(BUILD)/liborbitpipe.a
WITH_FILTERS = PATH="$(abspath $(BUILD))/bin:$$PATH"

.PHONY: all clean
.SECONDARY:
.DELETE_ON_ERROR:

all: $(FILTERS:%=$(BUILD)/bin/%)

$(BUILD)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

define VARIANT_RULE
$(BUILD)/obj/$(1)/%.o: %.c Makefile
	@mkdir -p $$(@D)
	$$(COMPILE) -ffp-contract=fast -fno-strict-aliasing $$(KERNEL_SANITIZERS) -DVARIANT_$(1) $$(FLAGS_$(1)) -c $$< -o $$@
endef
$(foreach variant,$(VARIANTS),$(eval $(call VARIANT_RULE,$(variant))))

$(LIBRARY): $(OBJECTS)
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/bin/%: $(BUILD)/obj/filters/%.o $(LIBRARY)
	@mkdir -p $(@D)
	$(LINK) $^ $(LIBS) -o $@

clean:
	rm -rf $(BUILD)

.PHONY: setup demo demo-paper demo-3d data figures
setup:
	@.packaging/setup.sh build check

demo demo-paper demo-3d: all
	@cd $(BUILD) && $(WITH_FILTERS) "$(CURDIR)/examples/$@.sh"

data:
	@.packaging/setup.sh data
	@examples/figures/fetch-data.sh "$${DATA:?give DATA=FOLDER; see orbitpipe-figures(7)}"
	@$(PYTHON) examples/figures/prepare_data.py "$$DATA"

figures: all
	@mkdir -p $(BUILD)/figures
	@data="$$(realpath "$${DATA:?give DATA=FOLDER; see orbitpipe-figures(7)}")" && cd $(BUILD)/figures && \
		$(WITH_FILTERS) "$(CURDIR)/examples/figures/all.sh" "$$data"

include tests/tests.mk .packaging/release.mk
-include $(OBJECTS:.o=.d) $(wildcard $(BUILD)/obj/filters/*.d $(BUILD)/obj/tests/*/*.d)
endif
