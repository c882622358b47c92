! cpso.h for Fortran 2008. Copy this file and cpso_load.c into your project.
! After `cpso_start`, each function of the table is there as cpso_<name>. Text must end in c_null_char.
module cpso
    use, intrinsic :: iso_c_binding
    implicit none

    integer(c_int), parameter :: CPSO_OK = 0, CPSO_REAL = 0, CPSO_INTEGER = 1, CPSO_EMPTY = 0, CPSO_SWAP = 1
    integer, parameter, private :: version = 1, message_size = 512

    type, bind(c) :: cpso_error
        character(kind=c_char) :: message(message_size)
    end type

    type, bind(c) :: cpso_best  ! the header's cpso_result
        real(c_double) :: fun
        integer(c_int64_t) :: nfev, nit
        integer(c_int) :: success
        character(kind=c_char) :: message(message_size)
    end type

    type, bind(c), private :: table
        integer(c_int) :: version
        type(c_funptr) :: space_new, space_add, space_add_dependent, space_add_choice, space_free
        type(c_funptr) :: swarm_new, ask, tell, run, result, swarm_free
    end type

    abstract interface
        integer(c_int) function space_new_t(space, crossed, error) bind(c)
            import
            type(c_ptr), intent(out) :: space
            integer(c_int), value :: crossed
            type(cpso_error) :: error
        end function

        integer(c_int) function space_add_t(space, name, kind, low, high, error) bind(c)
            import
            type(c_ptr), value :: space
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int), value :: kind
            real(c_double), value :: low, high
            type(cpso_error) :: error
        end function

        integer(c_int) function space_add_dependent_t(space, name, kind, low, high, error) bind(c)
            import
            type(c_ptr), value :: space
            character(kind=c_char), intent(in) :: name(*), low(*), high(*)
            integer(c_int), value :: kind
            type(cpso_error) :: error
        end function

        integer(c_int) function space_add_choice_t(space, name, options, count, error) bind(c)
            import
            type(c_ptr), value :: space
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), intent(in) :: options(*)
            integer(c_size_t), value :: count
            type(cpso_error) :: error
        end function

        integer(c_int) function swarm_new_t(swarm, space, method, seed, max_evals, options, error) bind(c)
            import
            type(c_ptr), intent(out) :: swarm
            type(c_ptr), value :: space
            character(kind=c_char), intent(in) :: method(*), options(*)
            integer(c_int64_t), value :: seed, max_evals
            type(cpso_error) :: error
        end function

        ! c_f_pointer(points, x, [d, n]) then gives one point to a column.
        integer(c_int) function ask_t(swarm, points, n, error) bind(c)
            import
            type(c_ptr), value :: swarm
            type(c_ptr), intent(out) :: points
            integer(c_size_t), intent(out) :: n
            type(cpso_error) :: error
        end function

        integer(c_int) function tell_t(swarm, values, n, error) bind(c)
            import
            type(c_ptr), value :: swarm
            real(c_double), intent(in) :: values(*)
            integer(c_size_t), value :: n
            type(cpso_error) :: error
        end function

        integer(c_int) function run_t(swarm, objective, user_data, workers, error) bind(c)
            import
            type(c_ptr), value :: swarm, user_data
            type(c_funptr), value :: objective
            integer(c_int), value :: workers
            type(cpso_error) :: error
        end function

        integer(c_int) function result_t(swarm, best, x, d, error) bind(c)
            import
            type(c_ptr), value :: swarm
            type(cpso_best), intent(out) :: best
            real(c_double), intent(out) :: x(*)
            integer(c_size_t), value :: d
            type(cpso_error) :: error
        end function

        integer(c_int) function free_t(handle, error) bind(c)
            import
            type(c_ptr), value :: handle
            type(cpso_error) :: error
        end function
    end interface

    procedure(space_new_t), pointer :: cpso_space_new
    procedure(space_add_t), pointer :: cpso_space_add
    procedure(space_add_dependent_t), pointer :: cpso_space_add_dependent
    procedure(space_add_choice_t), pointer :: cpso_space_add_choice
    procedure(swarm_new_t), pointer :: cpso_swarm_new
    procedure(ask_t), pointer :: cpso_ask
    procedure(tell_t), pointer :: cpso_tell
    procedure(run_t), pointer :: cpso_run
    procedure(result_t), pointer :: cpso_result
    procedure(free_t), pointer :: cpso_space_free, cpso_swarm_free

contains

    integer(c_int) function cpso_start(error) result(status)
        type(cpso_error) :: error
        type(c_ptr) :: address
        type(table), pointer :: api
        interface
            integer(c_int) function cpso_load(api, version, error) bind(c)
                import
                type(c_ptr), intent(out) :: api
                integer(c_int), value :: version
                type(cpso_error) :: error
            end function
        end interface

        status = cpso_load(address, version, error)
        if (status /= CPSO_OK) return
        call c_f_pointer(address, api)
        call c_f_procpointer(api%space_new, cpso_space_new)
        call c_f_procpointer(api%space_add, cpso_space_add)
        call c_f_procpointer(api%space_add_dependent, cpso_space_add_dependent)
        call c_f_procpointer(api%space_add_choice, cpso_space_add_choice)
        call c_f_procpointer(api%space_free, cpso_space_free)
        call c_f_procpointer(api%swarm_new, cpso_swarm_new)
        call c_f_procpointer(api%ask, cpso_ask)
        call c_f_procpointer(api%tell, cpso_tell)
        call c_f_procpointer(api%run, cpso_run)
        call c_f_procpointer(api%result, cpso_result)
        call c_f_procpointer(api%swarm_free, cpso_swarm_free)
    end function

    ! The message of an error or a result, as a Fortran string.
    function cpso_text(message) result(text)
        character(kind=c_char), intent(in) :: message(message_size)
        character(:), allocatable :: text
        text = transfer(message, repeat(" ", findloc(message, c_null_char, dim=1) - 1))
    end function

end module
