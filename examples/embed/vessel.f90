! The cheapest pressure vessel, from Fortran.
module design
    use, intrinsic :: iso_c_binding
    implicit none
contains
    real(c_double) function cost(d, x, user_data) bind(c)
        integer(c_size_t), value :: d
        real(c_double), intent(in) :: x(d)
        type(c_ptr), value :: user_data
        associate (r => x(1), l => x(2), shell => x(3), head => x(4))
            cost = 0.6224d0*shell*r*l + 1.7781d0*head*r*r + 3.1661d0*shell*shell*l + 19.84d0*shell*shell*r
        end associate
    end function
end module

program vessel
    use cpso
    use design
    implicit none
    character, parameter :: nul = c_null_char
    type(cpso_error) :: error
    type(cpso_best) :: best
    type(c_ptr) :: space, swarm
    real(c_double) :: x(4)

    call check(cpso_start(error))
    call check(cpso_space_new(space, CPSO_EMPTY, error))
    call check(cpso_space_add(space, "R"//nul, CPSO_REAL, 10d0, 200d0, error))
    call add("L", "max(10, (1296000 - 4 * pi * R**3 / 3) / (pi * R**2))", "200")
    call add("Ts", "0.0193 * R", "6.1875")
    call add("Th", "0.00954 * R", "6.1875")
    call check(cpso_swarm_new(swarm, space, "auto"//nul, 1_c_int64_t, 40000_c_int64_t, nul, error))
    call check(cpso_run(swarm, c_funloc(cost), c_null_ptr, 1, error))
    call check(cpso_result(swarm, best, x, size(x, kind=c_size_t), error))
    print '("cost ", g0, " at", 4(1x, g0))', best%fun, x
    call check(cpso_swarm_free(swarm, error))
    call check(cpso_space_free(space, error))

contains

    subroutine add(name, low, high)
        character(*), intent(in) :: name, low, high
        call check(cpso_space_add_dependent(space, name//nul, CPSO_REAL, low//nul, high//nul, error))
    end subroutine

    subroutine check(status)
        integer(c_int), intent(in) :: status
        if (status == CPSO_OK) return
        print '(a)', cpso_text(error%message)
        stop 1
    end subroutine

end program
