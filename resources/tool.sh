#!/bin/sh
# Stands in for gcc, ld and the other tools while make runs. It hands its call to the process that
# started make (src/build/tools/tool-server.ts), and ends as that process says.

PATH=$PATH:/usr/bin:/bin
call=$XV6_WORKBENCH_CALLS/$$
cd -P . || exit
printf '%s\000' "$0" "$PWD" "$@" >"$call.request" || exit
for argument; do
  [ "$argument" = - ] && cat >"$call.in"
done

# Opened for writing too, so that neither side waits for the other to open it.
mkfifo "$call.reply" && exec 4<>"$call.reply" || exit
echo $$ >&3 || exit
read -r status <&4

[ -s "$call.out" ] && cat "$call.out"
[ -s "$call.err" ] && cat "$call.err" >&2
exit "$status"
