# For Verilator's --pipe-filter. It serves every file as it is, except that the build's own
# architecture_pkg.sv stands in for the user's, wherever that is.
while read -r _ name; do
    name=${name#\"} name=${name%\"}
    case $name in */architecture_pkg.sv) name=generated/rtl/architecture_pkg.sv ;; esac
    printf 'Content-Length: %d\n' "$(wc -c <"$name")"
    cat "$name"
done
