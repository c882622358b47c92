! cpso.h for Fortran 2008. Compile this file with your program, and cpso_load.c too unless you use a bundle.
! After `cpso_start`, each function of the table is there as cpso_<name>. Text must end in c_null_char.
module cpso
    use, intrinsic :: iso_c_binding
    implicit none

    integer(c_int), parameter :: CPSO_OK = 0, CPSO_BAD_ARGUMENT = -1, CPSO_BAD_STATE = -2, CPSO_BAD_VERSION = -3
    integer(c_int), parameter :: CPSO_NO_MEMORY = -4, CPSO_INTERRUPTED = -5, CPSO_FAILED = -6
    integer(c_int), parameter :: CPSO_REAL = 0, CPSO_INTEGER = 1, CPSO_LOG_REAL = 4, CPSO_LOG_INTEGER = 5
    integer(c_int), parameter :: CPSO_EMPTY = 0, CPSO_SWAP = 1
    real(c_double), parameter :: CPSO_INFINITY = transfer(int(z"7FF0000000000000", c_int64_t), 1.0_c_double)
    integer, parameter, private :: version = 300, message_size = 512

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
        type(c_funptr) :: space_set_step, space_set_condition, space_add_constraint
        type(c_funptr) :: tell_constrained, run_constrained, result_constraints
        type(c_funptr) :: suggest, report, pending, save, load, checkpoint
        type(c_funptr) :: stop, set_progress, result_field, run_batch, run_gradient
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

        integer(c_int) function space_set_step_t(space, name, step, error) bind(c)
            import
            type(c_ptr), value :: space
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int64_t), value :: step
            type(cpso_error) :: error
        end function

        integer(c_int) function space_set_condition_t(space, name, when, error) bind(c)
            import
            type(c_ptr), value :: space
            character(kind=c_char), intent(in) :: name(*), when(*)
            type(cpso_error) :: error
        end function

        integer(c_int) function space_add_constraint_t(space, lower, upper, error) bind(c)
            import
            type(c_ptr), value :: space
            real(c_double), value :: lower, upper
            type(cpso_error) :: error
        end function

        integer(c_int) function tell_constrained_t(swarm, values, n, constraints, m, error) bind(c)
            import
            type(c_ptr), value :: swarm
            integer(c_size_t), value :: n, m
            real(c_double), intent(in) :: values(n), constraints(m, n)
            type(cpso_error) :: error
        end function

        integer(c_int) function result_constraints_t(swarm, constraints, m, error) bind(c)
            import
            type(c_ptr), value :: swarm
            real(c_double), intent(out) :: constraints(*)
            integer(c_size_t), value :: m
            type(cpso_error) :: error
        end function

        integer(c_int) function suggest_t(swarm, id, x, d, error) bind(c)
            import
            type(c_ptr), value :: swarm
            integer(c_int64_t), intent(out) :: id
            real(c_double), intent(out) :: x(*)
            integer(c_size_t), value :: d
            type(cpso_error) :: error
        end function

        integer(c_int) function report_t(swarm, id, value, constraints, m, error) bind(c)
            import
            type(c_ptr), value :: swarm
            integer(c_int64_t), value :: id
            real(c_double), value :: value
            real(c_double), intent(in) :: constraints(*)
            integer(c_size_t), value :: m
            type(cpso_error) :: error
        end function

        integer(c_int) function pending_t(swarm, index, id, x, d, error) bind(c)
            import
            type(c_ptr), value :: swarm
            integer(c_size_t), value :: index, d
            integer(c_int64_t), intent(out) :: id
            real(c_double), intent(out) :: x(*)
            type(cpso_error) :: error
        end function

        integer(c_int) function file_t(swarm, path, error) bind(c)
            import
            type(c_ptr), value :: swarm
            character(kind=c_char), intent(in) :: path(*)
            type(cpso_error) :: error
        end function

        integer(c_int) function set_progress_t(swarm, progress, user_data, error) bind(c)
            import
            type(c_ptr), value :: swarm, user_data
            type(c_funptr), value :: progress
            type(cpso_error) :: error
        end function

        integer(c_int) function result_field_t(swarm, name, values, count, error) bind(c)
            import
            type(c_ptr), value :: swarm
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), intent(out) :: values(*)
            integer(c_size_t), value :: count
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
    procedure(run_t), pointer :: cpso_run, cpso_run_constrained, cpso_run_batch, cpso_run_gradient
    procedure(result_t), pointer :: cpso_result
    procedure(free_t), pointer :: cpso_space_free, cpso_swarm_free, cpso_stop
    procedure(space_set_step_t), pointer :: cpso_space_set_step
    procedure(space_set_condition_t), pointer :: cpso_space_set_condition
    procedure(space_add_constraint_t), pointer :: cpso_space_add_constraint
    procedure(tell_constrained_t), pointer :: cpso_tell_constrained
    procedure(result_constraints_t), pointer :: cpso_result_constraints
    procedure(suggest_t), pointer :: cpso_suggest
    procedure(report_t), pointer :: cpso_report
    procedure(pending_t), pointer :: cpso_pending
    procedure(file_t), pointer :: cpso_save, cpso_load, cpso_checkpoint
    procedure(set_progress_t), pointer :: cpso_set_progress
    procedure(result_field_t), pointer :: cpso_result_field

contains

    integer(c_int) function cpso_start(error) result(status)
        type(cpso_error) :: error
        type(c_ptr) :: address
        type(table), pointer :: api
        interface
            integer(c_int) function get_table(api, version, error) bind(c, name="cpso_load_table")
                import
                type(c_ptr), intent(out) :: api
                integer(c_int), value :: version
                type(cpso_error) :: error
            end function
        end interface

        status = get_table(address, version, error)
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
        call c_f_procpointer(api%space_set_step, cpso_space_set_step)
        call c_f_procpointer(api%space_set_condition, cpso_space_set_condition)
        call c_f_procpointer(api%space_add_constraint, cpso_space_add_constraint)
        call c_f_procpointer(api%tell_constrained, cpso_tell_constrained)
        call c_f_procpointer(api%run_constrained, cpso_run_constrained)
        call c_f_procpointer(api%result_constraints, cpso_result_constraints)
        call c_f_procpointer(api%suggest, cpso_suggest)
        call c_f_procpointer(api%report, cpso_report)
        call c_f_procpointer(api%pending, cpso_pending)
        call c_f_procpointer(api%save, cpso_save)
        call c_f_procpointer(api%load, cpso_load)
        call c_f_procpointer(api%checkpoint, cpso_checkpoint)
        call c_f_procpointer(api%stop, cpso_stop)
        call c_f_procpointer(api%set_progress, cpso_set_progress)
        call c_f_procpointer(api%result_field, cpso_result_field)
        call c_f_procpointer(api%run_batch, cpso_run_batch)
        call c_f_procpointer(api%run_gradient, cpso_run_gradient)
    end function

    ! The message of an error or a result, as a Fortran string.
    function cpso_text(message) result(text)
        character(kind=c_char), intent(in) :: message(message_size)
        character(:), allocatable :: text
        text = transfer(message, repeat(" ", findloc(message, c_null_char, dim=1) - 1))
    end function

end module
