# shellcheck shell=bash
# What quickstart, test and .ci/run share: Debian packages, and the build.
#
#   IDBF_BUILD_DIR    the build folder; default build
#   IDBF_CMAKE_ARGS   further arguments for CMake, separated by spaces
#   PETSC_DIR         your own PETSc; then no MPI, PETSc or BLAS is installed

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${IDBF_BUILD_DIR:-$root/build}")
cores=$(env -u OMP_NUM_THREADS nproc)

say() {
  printf '==> %s\n' "$*"
}

die() {
  printf '%s: %s\n' "$(basename "$0")" "$*" >&2
  exit 1
}

# Fails if this user has no way to be root.
as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null && sudo -n true 2>/dev/null; then
    sudo "$@"
  elif command -v sudo >/dev/null && [[ -t 0 && " $(id -nG) " =~ \ (sudo|admin|wheel)\  ]]; then
    sudo "$@"
  else
    return 1
  fi
}

# install_packages EXTRA...: those of the build, and the extra ones. Where it cannot install them
# it goes on, since they may have come another way, and CMake names what is really missing.
install_packages() {
  local package missing=()
  local wanted=(gcc libc6-dev make cmake pkg-config libsleef-dev python3-numpy python3-matplotlib "$@")
  [[ -n ${PETSC_DIR:-} ]] || wanted+=(libopenmpi-dev openmpi-bin libpetsc-complex-dev
    libopenblas-dev libscalapack-openmpi-dev)
  command -v apt-get >/dev/null || return 0
  for package in "${wanted[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ (^|$'\n')installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300
    -o Acquire::Retries=3 -o Dpkg::Use-Pty=0)
  if as_root true; then
    say "Installing ${missing[*]}"
    as_root "${apt[@]}" update || true # one dead source need not stop the others
    as_root "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null && return 0
  fi
  say "Cannot install these packages, so going on with what is here:"
  say "  apt-get install ${missing[*]}"
}

# build_targets TARGET...
build_targets() {
  local arguments=() extra
  command -v cmake >/dev/null || die "CMake 3.18 or later is missing: install it, or load its module"
  [[ -e $build/CMakeCache.txt || -n ${CMAKE_GENERATOR:-} ]] || ! command -v ninja >/dev/null ||
    arguments+=(-G Ninja)
  [[ -z ${PETSC_DIR:-} ]] || arguments+=("-DPETSC_DIR=$PETSC_DIR" "-DPETSC_ARCH=${PETSC_ARCH:-}")
  read -ra extra <<<"${IDBF_CMAKE_ARGS:-}"
  say "Building in $build"
  cmake -S "$root" -B "$build" --log-level=WARNING "${arguments[@]}" "${extra[@]}" ||
    die "cannot configure the build: see the message above"
  # A login node has many cores, and they are not all ours.
  cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cores < 16 ? cores : 16))}" \
    --target "$@" || die "the build failed"
}

# The value of a variable in CMake's cache.
cached() {
  sed -n "s/^$1:[A-Z]*=//p" "$build/CMakeCache.txt"
}
