//! Gives FMUs on Windows what they have on Linux: paths in UTF-8, and a stack of 8 MiB.

use std::env;

use embed_manifest::manifest::{ActiveCodePage, Setting};

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_CFG_WINDOWS").is_none() {
        return;
    }
    // FMI passes paths in UTF-8, and most FMUs hand them straight to `fopen`.
    let manifest = embed_manifest::empty_manifest().active_code_page(ActiveCodePage::Utf8);
    embed_manifest::embed_manifest(manifest.long_path_aware(Setting::Enabled))
        .expect("the manifest can be written");
    let is_microsoft = env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|name| name == "msvc");
    let option = if is_microsoft { "/STACK:" } else { "-Wl,--stack," };
    println!("cargo::rustc-link-arg-bins={option}{}", 8 << 20);
}
