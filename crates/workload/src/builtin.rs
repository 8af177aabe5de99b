//! Well-known ImageNet networks, built from their definitions.

use pebblesim_spec::{Axis, Layer};

/// A network that [`Workload::load`](crate::Workload::load) knows by name.
#[derive(Debug, Clone, Copy)]
pub struct Builtin {
    /// The name to load it by.
    pub name: &'static str,
    pub description: &'static str,
    build: fn() -> Network,
}

impl Builtin {
    pub(crate) fn layers(&self) -> Vec<Layer> {
        (self.build)().layers
    }
}

/// Every built-in network, the default first.
pub fn builtins() -> impl Iterator<Item = Builtin> {
    let builtin = |name, description, build| Builtin { name, description, build };
    [
        builtin("vgg16", "VGG-16's 13 convolutions at batch 3, as in the paper", vgg16),
        builtin("vgg16-full", "VGG-16 with its three dense layers, at batch 3", vgg16_full),
        builtin("alexnet", "AlexNet in its original two groups, 227 x 227", alexnet),
        builtin("resnet18", "ResNet-18, 224 x 224", resnet18),
        builtin("resnet50", "ResNet-50 v1.5 (stride in the 3 x 3 layers), 224 x 224", resnet50),
        builtin("mobilenet", "MobileNet v1 at width 1.0, 224 x 224", mobilenet),
    ]
    .into_iter()
}

/// The layers so far, and the square feature map that the next one reads.
struct Network {
    layers: Vec<Layer>,
    batch: u64,
    channels: u64,
    size: u64,
}

impl Network {
    fn on_rgb_images(batch: u64, size: u64) -> Self {
        Self { layers: Vec::new(), batch, channels: 3, size }
    }

    fn push(&mut self, name: &str, filters: u64, groups: u64, axis: Axis) {
        let layer = Layer::square(name, self.channels, filters, axis);
        self.layers.push(Layer { batch: self.batch, groups, ..layer });
        self.channels = filters;
        self.size = axis.output();
    }

    /// A convolution padded by half its kernel.
    fn grouped_conv(&mut self, name: &str, filters: u64, kernel: u64, stride: u64, groups: u64) {
        self.push(name, filters, groups, Axis::new(self.size, kernel, stride, kernel / 2));
    }

    fn conv(&mut self, name: &str, filters: u64, kernel: u64, stride: u64) {
        self.grouped_conv(name, filters, kernel, stride, 1);
    }

    fn halving_pool(&mut self, window: u64, padding: u64) {
        self.size = Axis::new(self.size, window, 2, padding).output();
    }

    fn dense(&mut self, name: &str, outputs: u64) {
        self.channels *= self.size * self.size;
        self.push(name, outputs, 1, Axis::new(1, 1, 1, 0));
    }

    fn with_three_dense_layers(mut self) -> Self {
        self.dense("fc6", 4096);
        self.dense("fc7", 4096);
        self.dense("fc8", 1000);
        self
    }

    fn with_pooled_classifier(mut self) -> Self {
        self.size = 1;
        self.dense("fc", 1000);
        self
    }
}

fn vgg16() -> Network {
    let mut net = Network::on_rgb_images(3, 224);
    for (stage, (depth, filters)) in (1..).zip([(2, 64), (2, 128), (3, 256), (3, 512), (3, 512)]) {
        for index in 1..=depth {
            net.conv(&format!("conv{stage}_{index}"), filters, 3, 1);
        }
        net.halving_pool(2, 0);
    }
    net
}

fn vgg16_full() -> Network {
    vgg16().with_three_dense_layers()
}

fn alexnet() -> Network {
    let mut net = Network::on_rgb_images(1, 227);
    net.push("conv1", 96, 1, Axis::new(net.size, 11, 4, 0));
    net.halving_pool(3, 0);
    net.grouped_conv("conv2", 256, 5, 1, 2);
    net.halving_pool(3, 0);
    net.conv("conv3", 384, 3, 1);
    net.grouped_conv("conv4", 384, 3, 1, 2);
    net.grouped_conv("conv5", 256, 3, 1, 2);
    net.halving_pool(3, 0);
    net.with_three_dense_layers()
}

fn resnet18() -> Network {
    resnet([2, 2, 2, 2], |net, block, width, stride| {
        net.conv(&format!("{block}a"), width, 3, stride);
        net.conv(&format!("{block}b"), width, 3, 1);
    })
}

fn resnet50() -> Network {
    resnet([3, 4, 6, 3], |net, block, width, stride| {
        net.conv(&format!("{block}a"), width, 1, 1);
        net.conv(&format!("{block}b"), width, 3, stride);
        net.conv(&format!("{block}c"), 4 * width, 1, 1);
    })
}

fn resnet(depths: [u64; 4], add_block: fn(&mut Network, &str, u64, u64)) -> Network {
    let mut net = Network::on_rgb_images(1, 224);
    net.conv("conv1", 64, 7, 2);
    net.halving_pool(3, 1);
    for (stage, depth) in (2..).zip(depths) {
        for index in 1..=depth {
            let block = format!("conv{stage}_{index}");
            let stride = if stage > 2 && index == 1 { 2 } else { 1 };
            let (in_channels, in_size) = (net.channels, net.size);
            add_block(&mut net, &block, 16 << stage, stride);
            // The shortcut is a convolution only where the block changes the shape.
            if net.channels != in_channels || net.size != in_size {
                let filters = net.channels;
                net.channels = in_channels;
                net.size = in_size;
                net.conv(&format!("{block}_shortcut"), filters, 1, stride);
            }
        }
    }
    net.with_pooled_classifier()
}

fn mobilenet() -> Network {
    let mut net = Network::on_rgb_images(1, 224);
    net.conv("conv1", 32, 3, 2);
    let widths = [64, 128, 128, 256, 256, 512, 512, 512, 512, 512, 512, 1024, 1024];
    for (index, filters) in (2..).zip(widths) {
        // Each widening but the first halves the image.
        let stride = if index > 2 && filters > net.channels { 2 } else { 1 };
        net.grouped_conv(&format!("conv{index}_dw"), net.channels, 3, stride, net.channels);
        net.conv(&format!("conv{index}_pw"), filters, 1, 1);
    }
    net.with_pooled_classifier()
}
