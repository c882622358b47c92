//! The cheapest pressure vessel, from Rust, with a bundle.
use std::ffi::{c_char, c_int, c_void, CStr};
use std::ptr::{null, null_mut};

type Message = [c_char; 512]; // a cpso_error
type Handle = *mut c_void;
type Objective = unsafe extern "C" fn(usize, *const f64, *mut c_void) -> f64;
const EMPTY: c_int = 0;
const REAL: c_int = 0;

#[repr(C)]
struct Best {
    fun: f64,
    nfev: i64,
    nit: i64,
    success: c_int,
    message: Message,
}

extern "C" {
    fn cpso_space_new(space: *mut Handle, crossed: c_int, error: *mut Message) -> c_int;
    fn cpso_space_add_dependent(
        space: Handle, name: *const c_char, kind: c_int, low: *const c_char, high: *const c_char, error: *mut Message,
    ) -> c_int;
    fn cpso_swarm_new(
        swarm: *mut Handle, space: Handle, method: *const c_char, seed: u64, max_evals: i64, options: *const c_char,
        error: *mut Message,
    ) -> c_int;
    fn cpso_run(swarm: Handle, objective: Objective, data: *mut c_void, workers: c_int, error: *mut Message) -> c_int;
    fn cpso_result(swarm: Handle, best: *mut Best, x: *mut f64, d: usize, error: *mut Message) -> c_int;
    fn cpso_swarm_free(swarm: Handle, error: *mut Message) -> c_int;
    fn cpso_space_free(space: Handle, error: *mut Message) -> c_int;
}

unsafe extern "C" fn cost(_d: usize, x: *const f64, _data: *mut c_void) -> f64 {
    let [r, l, shell, head] = *x.cast::<[f64; 4]>();
    0.6224 * shell * r * l + 1.7781 * head * r * r + 3.1661 * shell * shell * l + 19.84 * shell * shell * r
}

/// Turns the status of a call into a Result.
fn check(call: impl FnOnce(*mut Message) -> c_int) -> Result<(), String> {
    let mut error = [0; 512];
    match call(&mut error) {
        0 => Ok(()),
        _ => Err(unsafe { CStr::from_ptr(error.as_ptr()) }.to_string_lossy().into_owned()),
    }
}

fn main() -> Result<(), String> {
    let variables = [
        (c"R", c"10", c"200"),
        (c"L", c"max(10, (1296000 - 4 * pi * R**3 / 3) / (pi * R**2))", c"200"),
        (c"Ts", c"0.0193 * R", c"6.1875"),
        (c"Th", c"0.00954 * R", c"6.1875"),
    ];
    let (mut space, mut swarm, mut x) = (null_mut(), null_mut(), [0.0; 4]);
    let mut best = Best { fun: 0.0, nfev: 0, nit: 0, success: 0, message: [0; 512] };
    unsafe {
        check(|e| cpso_space_new(&mut space, EMPTY, e))?;
        for (name, low, high) in variables {
            check(|e| cpso_space_add_dependent(space, name.as_ptr(), REAL, low.as_ptr(), high.as_ptr(), e))?;
        }
        check(|e| cpso_swarm_new(&mut swarm, space, c"auto".as_ptr(), 1, 40_000, null(), e))?;
        check(|e| cpso_run(swarm, cost, null_mut(), 1, e))?;
        check(|e| cpso_result(swarm, &mut best, x.as_mut_ptr(), x.len(), e))?;
        check(|e| cpso_swarm_free(swarm, e))?;
        check(|e| cpso_space_free(space, e))?;
    }
    println!("cost {} at {} {} {} {}", best.fun, x[0], x[1], x[2], x[3]);
    Ok(())
}
