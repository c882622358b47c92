! The lightest beam whose stress, which comes from the same call as its mass, is at most 3.
! If the program is killed, running it again goes on from beam.cpso.
module model
    use, intrinsic :: iso_c_binding
    implicit none
contains
    real(c_double) function mass(d, x, m, stress, user_data) bind(c)
        integer(c_size_t), value :: d, m
        real(c_double), intent(in) :: x(d)
        real(c_double), intent(out) :: stress(m)
        type(c_ptr), value :: user_data
        stress(1) = 6 / (x(1) * x(2)**2)
        mass = x(1) * x(2)
    end function
end module

program beam
    use cpso
    use model
    implicit none
    character, parameter :: z = c_null_char
    type(cpso_error) :: error
    type(cpso_best) :: best
    type(c_ptr) :: space, swarm
    real(c_double) :: x(2)

    call check(cpso_start(error))
    call check(cpso_space_new(space, CPSO_EMPTY, error))
    call check(cpso_space_add(space, "width" // z, CPSO_LOG_REAL, 1d-3, 1d1, error))
    call check(cpso_space_add_dependent(space, "height" // z, CPSO_REAL, "width" // z, "4 * width" // z, error))
    call check(cpso_space_add_constraint(space, -CPSO_INFINITY, 3d0, error))
    call check(cpso_swarm_new(swarm, space, "auto" // z, 1_c_int64_t, 200_c_int64_t, "simulation=True" // z, error))
    call check(cpso_checkpoint(swarm, "beam.cpso" // z, error))
    call check(cpso_run_constrained(swarm, c_funloc(mass), c_null_ptr, 1, error))
    call check(cpso_result(swarm, best, x, 2_c_size_t, error))
    print "(a, f6.3, a, 2f6.3)", "mass", best%fun, " at", x
    call check(cpso_swarm_free(swarm, error))
    call check(cpso_space_free(space, error))

contains
    subroutine check(status)
        integer(c_int), intent(in) :: status
        if (status == CPSO_OK) return
        print "(a)", cpso_text(error%message)
        error stop
    end subroutine
end program
