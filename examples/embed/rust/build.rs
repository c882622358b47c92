fn main() {
    let bundle = std::env::var("CPSO_BUNDLE").expect("set CPSO_BUNDLE to the folder that `cpso bundle` wrote");
    println!("cargo:rerun-if-env-changed=CPSO_BUNDLE");
    println!("cargo:rustc-link-search=native={bundle}/lib");
    println!("cargo:rustc-link-lib=cpso");
    // A shipped program finds the library in ../lib. `cargo run` finds it in the bundle.
    println!("cargo:rustc-link-arg=-Wl,-rpath,$ORIGIN/../lib:{bundle}/lib");
}
