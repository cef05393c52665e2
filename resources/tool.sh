#!/bin/sh
# Stands in for gcc, ld and the other tools while make runs. It reports its call to the process that
# started make (src/build/tools/tool-server.ts), runs what that process says, and ends as it says.

# Listings with source are slow to make, and nobody would see them in the cache.
case "$0 $* " in *objdump*" -S "* | *objdump*" -"[dDl]"S "*) exit 0 ;; esac

PATH=$XV6_WORKBENCH_PATH:/usr/bin:/bin
# The tools' messages are read in English, whatever the Makefile exports.
export LC_ALL=C
call=$XV6_WORKBENCH_CALLS/$$
cd -P . || exit
printf '%s\000' "$0" "$PWD" "$@" >"$call.request" || exit

# Opened for writing too, so that neither side waits for the other to open it.
mkfifo "$call.reply" && exec 4<>"$call.reply" || exit
echo $$ >&3 || exit
while read -r status <&4 && [ "$status" = run ]; do
  . "$call.run" >"$call.out" 2>"$call.err"
  echo $$ $? >&3
done

[ -s "$call.out" ] && cat "$call.out"
[ -s "$call.err" ] && cat "$call.err" >&2
exit "$status"
