"""Exports two pretrained vision transformers, with a picture and ONNX Runtime's outputs for it."""

import argparse
from pathlib import Path
from typing import Any

import numpy
import onnxruntime
import torch
import transformers
from skimage import data


def export(name: str, network: Any, outputs: list[str], stem: Path) -> None:
    prepare = transformers.AutoImageProcessor.from_pretrained(name)
    picture = prepare(data.chelsea(), return_tensors="pt").pixel_values
    picture = picture.to(network.dtype)
    model = f"{stem}.onnx"
    torch.onnx.export(
        network.eval(),
        (picture,),
        model,
        input_names=["picture"],
        output_names=outputs,
        verbose=False,
    )
    session = onnxruntime.InferenceSession(model)
    expected = session.run(outputs, {"picture": picture.numpy()})
    numpy.save(f"{stem}-input.npy", picture.numpy())
    numpy.savez(f"{stem}-expected.npz", **dict(zip(outputs, expected, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)

    name = "facebook/dinov2-small"
    dino = transformers.AutoModel.from_pretrained(name)
    export(name, dino, ["tokens", "pooled"], folder / "dinov2")
    name = "google/vit-base-patch16-224"
    vit = transformers.AutoModelForImageClassification.from_pretrained(name)
    export(name, vit.half(), ["scores"], folder / "vit-fp16")


if __name__ == "__main__":
    main()
