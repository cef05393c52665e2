# make                            builds xv6.img (boot disk) and fs.img (file system)
# make qemu                       boots them; qemu-nox does so in this terminal (Ctrl-A X quits)
# make qemu SCHEDFLAG=FCFS CPUS=1
# make CC=clang LD=ld.lld         or TOOLPREFIX=i686-elf- for a cross gcc
#
# The ELF files for a debugger are build/kernel, build/bootblock.elf, build/initcode and
# build/_PROGRAM.

# The programs on the disk. _foo is made from user/foo.c and any user/foo/*.c.
UPROGS=\
	_cat\
	_echo\
	_forktest\
	_grep\
	_init\
	_kill\
	_ln\
	_ls\
	_mkdir\
	_rm\
	_sanity\
	_sh\
	_SMLsanity\
	_stressfs\
	_usertests\
	_wc\
	_zombie\

# Other files on the disk.
UFILES = README

POLICIES = DEFAULT FCFS SML DML
SCHEDFLAG ?= DEFAULT
CPUS ?= 2

ifneq ($(words $(SCHEDFLAG)) $(filter $(POLICIES),$(SCHEDFLAG)),1 $(strip $(SCHEDFLAG)))
$(error SCHEDFLAG is '$(SCHEDFLAG)', but must be one of: $(POLICIES))
endif

# Tools

ifeq ($(origin TOOLPREFIX),undefined)
CROSS_PREFIXES = i686-elf- i386-elf- x86_64-elf- i686-linux-gnu- i386-jos-elf-
TOOLPREFIX := $(firstword $(foreach prefix,$(CROSS_PREFIXES),\
	$(shell command -v $(prefix)gcc >/dev/null && echo $(prefix))))
endif

CC = $(TOOLPREFIX)gcc
LD = $(TOOLPREFIX)ld
HOSTCC = cc
QEMU = qemu-system-i386

ifneq ($(findstring clang,$(shell $(CC) --version 2>/dev/null)),)
TARGET = --target=i386-unknown-none-elf
SMALLEST = -Oz
else
TARGET = -m32
SMALLEST = -Os
endif

# A bare i686: no host headers, no SSE, and none of the hardening that needs a C library.
BARE = $(TARGET) -march=i686 -ffreestanding -nostdinc -fno-pic -fno-pie -fno-stack-protector \
	-fcf-protection=none -fno-asynchronous-unwind-tables -fno-strict-aliasing
CFLAGS = -std=gnu11 -Og -g -fno-omit-frame-pointer -Wall
CPPFLAGS = -Ikernel -Ilib -Iuser -D$(SCHEDFLAG)
LDFLAGS = -m elf_i386 -z noexecstack

objects = $(patsubst %,build/obj/%.o,$(basename $(sort $(wildcard $(1)))))
BOOT_OBJS = $(call objects,boot/*.S boot/*.c)
KERNEL_OBJS = $(call objects,kernel/*.S kernel/*.c lib/*.c)
ULIB = $(call objects,user/usys.S user/ulib.c user/printf.c user/umalloc.c lib/*.c)

.PHONY: all clean qemu qemu-nox
.DELETE_ON_ERROR:
.SUFFIXES:

all: xv6.img fs.img

# Compiling

# build/flags records how the objects were compiled. When that changes, all are compiled again.
FLAGS := $(strip $(CC) $(BARE) $(CFLAGS) $(CPPFLAGS))
ifneq ($(FLAGS),$(shell cat build/flags 2>/dev/null))
.PHONY: build/flags
endif

build/flags:
	@mkdir -p build
	@echo '$(subst ','\'',$(FLAGS))' > $@

build/obj/%.o: %.c build/flags
	@mkdir -p $(@D)
	$(CC) $(BARE) $(CFLAGS) $(SQUEEZE) $(CPPFLAGS) -MMD -MP -c -o $@ $<

build/obj/%.o: %.S build/flags
	@mkdir -p $(@D)
	$(CC) $(TARGET) -nostdinc -g $(CPPFLAGS) -MMD -MP -c -o $@ $<

-include $(wildcard build/obj/*/*.d build/obj/*/*/*.d)

# The boot disk: one sector of loader, then the kernel's ELF file

$(BOOT_OBJS): SQUEEZE = $(SMALLEST)

build/bootblock: boot/boot.ld $(BOOT_OBJS)
	$(LD) $(LDFLAGS) -T $^ -o $@.elf
	$(LD) $(LDFLAGS) -T $^ --oformat binary -o $@

build/kernel: kernel/kernel.ld $(KERNEL_OBJS)
	$(LD) $(LDFLAGS) -z max-page-size=4096 -T $^ -o $@

build/initcode: user/user.ld build/obj/kernel/initcode.o
	$(LD) $(LDFLAGS) -n -e initcode -T $^ -o $@

xv6.img: build/bootblock build/kernel build/initcode
	cat build/bootblock > $@
	dd if=build/kernel of=$@ bs=512 seek=1 conv=sync 2>/dev/null

# The file system. A file holds 70 KB at most, so programs go there without their symbols.

define program
build/_$(1): user/user.ld build/obj/user/$(1).o $(call objects,user/$(1)/*.c) $(ULIB)
	@mkdir -p build/disk
	$$(LD) $$(LDFLAGS) -n -T $$^ -s -o build/disk/$(1)
	$$(LD) $$(LDFLAGS) -n -T $$^ -o $$@
endef
$(foreach name,$(UPROGS:_%=%),$(eval $(call program,$(name))))

build/mkfs: mkfs/mkfs.c kernel/fs.h kernel/param.h kernel/stat.h kernel/types.h
	@mkdir -p build
	$(HOSTCC) -std=gnu11 -Wall -o $@ $<

fs.img: build/mkfs $(UFILES) $(UPROGS:%=build/%) Makefile
	build/mkfs $@ $(UFILES) $(UPROGS:_%=build/disk/%)

# Running

# QEMU's firmware lists one CPU for each socket.
QEMUOPTS = -m 512 -smp cpus=$(CPUS),sockets=$(CPUS),cores=1,threads=1 -net none \
	-drive file=xv6.img,index=0,media=disk,format=raw \
	-drive file=fs.img,index=1,media=disk,format=raw $(QEMUEXTRA)

qemu: all
	$(QEMU) -serial mon:stdio $(QEMUOPTS)

qemu-nox: all
	$(QEMU) -serial mon:stdio -display none $(QEMUOPTS)

clean:
	rm -rf build xv6.img fs.img

# In `make -j clean qemu`, the cleaning has to finish first.
ifneq ($(filter clean,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif
