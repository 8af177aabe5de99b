# Release 63a6344 ran the commands of the release before it, and these.
. "$(dirname "$0")/003e7f6.sh"

if [ -n "${WITH_INFER:-}" ]; then
    pebblesim infer model.onnx $on --input samples.npy --export export >/dev/null
    cp export/manifest.json mapped-infer-manifest.json
    cp export/network.bin network.bin
    cp export/input-0.bin network-input.bin
    cp export/expected-0.bin network-expected.bin
    rm -r export
fi
