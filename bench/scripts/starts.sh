# Starts 200 small dynamic programs, whose paths are its arguments. Under QEMU, $LAUNCHER is QEMU's own command.
i=0
while [ $i -lt 50 ]; do
  $LAUNCHER "$1" "BEGIN { print $i }"
  $LAUNCHER "$2" -e "print($i)"
  $LAUNCHER "$3" --version
  echo $i | $LAUNCHER "$4" --no-name
  i=$((i + 1))
done
