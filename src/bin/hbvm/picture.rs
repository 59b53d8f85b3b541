//! A drawing in the format that its file's ending asks for.

use std::io;
use std::path::Path;

use resvg::tiny_skia;
use resvg::usvg::{self, Font, FontData, FontKey, FontResolver};

use crate::terminal::tell;

/// The pixels of a PNG for each of the SVG, which keeps it sharp in print and on dense screens.
const DENSITY: u32 = 2;
/// Of the SVG.
pub const WIDTH: u32 = 900;

pub fn write(path: &Path, svg: String) -> io::Result<()> {
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if matches!(
        &*ending,
        "pdf" | "eps" | "ps" | "jpg" | "jpeg" | "gif" | "bmp" | "tif" | "tiff" | "webp"
    ) {
        tell(format!(
            "note: {} holds SVG; the other format is PNG, with the ending .png",
            path.display()
        ));
    }
    std::fs::write(path, if ending == "png" { png(&svg)? } else { svg.into_bytes() })
}

/// A font that is part of the command, so that a PNG is the same on every machine.
struct DejaVu;

impl FontResolver for DejaVu {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}

fn png(svg: &str) -> io::Result<Vec<u8>> {
    let resolvers = usvg::Resolvers { font: &DejaVu, ..Default::default() };
    let tree =
        usvg::Tree::from_str(svg, &Default::default(), &resolvers).map_err(io::Error::other)?;
    let size = tree.size().to_int_size();
    let mut pixels = tiny_skia::Pixmap::new(DENSITY * size.width(), DENSITY * size.height())
        .ok_or_else(|| io::Error::other("the picture is too large"))?;
    let scale = tiny_skia::Transform::from_scale(DENSITY as f32, DENSITY as f32);
    resvg::render(&tree, scale, &mut pixels.as_mut());
    pixels.encode_png().map_err(io::Error::other)
}

/// Whether a file begins as those of [`write`] do.
pub fn is_own_png(start: &[u8]) -> bool {
    let rest = start.strip_prefix(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR");
    rest.is_some_and(|rest| rest.starts_with(&(DENSITY * WIDTH).to_be_bytes()))
}
