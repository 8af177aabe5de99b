# For Verilator's --pipe-filter. It serves every file as it is, except that the copy of the user's
# architecture_pkg.sv with the build's sizes stands in for it, wherever that is.
while read -r _ name; do
    name=${name#\"} name=${name%\"}
    case /$name in */architecture_pkg.sv) name=generated/architecture_pkg.sv ;; esac
    printf 'Content-Length: %d\n' "$(wc -c <"$name")"
    cat "$name"
done
