//! Sets `machine_code` for the targets on which the manifest brings in Cranelift.

fn main() {
    let is = |key, values: &[&str]| std::env::var(key).is_ok_and(|found| values.contains(&&*found));
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(machine_code)");
    if is("CARGO_FEATURE_JIT", &["1"])
        && is("CARGO_CFG_TARGET_OS", &["linux", "windows"])
        && is("CARGO_CFG_TARGET_ARCH", &["x86_64", "aarch64"])
    {
        println!("cargo::rustc-cfg=machine_code");
    }
}
