//! Writes the six headers that an FMU's sources expect the importer to have. `$` stands for `fmi2`
//! or `fmi3`, and `@` for the same in capitals.

struct Version {
    prefix: &'static str,
    types_file: &'static str,
    /// Groups of `NAME=TYPE`, then any other C.
    types: (&'static str, &'static str),
    /// The enumerations, the callbacks and the structures.
    records: &'static str,
    /// Lines of `NAMES:PARAMETERS`, for functions that take the instance first and give a status.
    calls: &'static str,
    /// Lines of `RESULT NAME(PARAMETERS)`.
    others: &'static str,
    /// The types whose getter and setter follow one pattern, and what follows their values.
    accessed: (&'static str, &'static str),
}

const FMI2: Version = Version {
    prefix: "fmi2",
    types_file: "$TypesPlatform",
    types: (
        "Component=void*,ComponentEnvironment=void*,FMUstate=void*,ValueReference=unsigned int,\
         Real=double,Integer=int,Boolean=int,Char=char,String=const $Char*,Byte=char",
        "#define $TypesPlatform \"default\"\n#define $True 1\n#define $False 0",
    ),
    records: "typedef enum { $OK, $Warning, $Discard, $Error, $Fatal, $Pending } $Status;
typedef enum { $ModelExchange, $CoSimulation } $Type;
typedef enum { $DoStepStatus, $PendingStatus, $LastSuccessfulTime, $Terminated } $StatusKind;
typedef void (*$CallbackLogger)(void*, $String, $Status, $String, $String, ...);
typedef void* (*$CallbackAllocateMemory)(size_t, size_t);
typedef void (*$CallbackFreeMemory)(void*);
typedef void (*$StepFinished)(void*, $Status);
typedef struct { $CallbackLogger logger; $CallbackAllocateMemory allocateMemory;
    $CallbackFreeMemory freeMemory; $StepFinished stepFinished; void* componentEnvironment;
} $CallbackFunctions;
typedef struct { int newDiscreteStatesNeeded, terminateSimulation, nominalsOfContinuousStatesChanged,
    valuesOfContinuousStatesChanged, nextEventTimeDefined; double nextEventTime; } $EventInfo;",
    calls: "EnterInitializationMode ExitInitializationMode Terminate Reset EnterEventMode:
EnterContinuousTimeMode CancelStep:
SetDebugLogging:int, size_t, const $String*
SetupExperiment:int, double, double, int, double
GetFMUstate FreeFMUstate:void**
SetFMUstate:void*
SerializedFMUstateSize:void*, size_t*
SerializeFMUstate:void*, char*, size_t
DeSerializeFMUstate:const char*, size_t, void**
GetDirectionalDerivative:LIST, LIST, const double*, double*
NewDiscreteStates:$EventInfo*
CompletedIntegratorStep:int, int*, int*
SetTime:double
SetContinuousStates:const double*, size_t
GetDerivatives GetEventIndicators GetContinuousStates GetNominalsOfContinuousStates:double*, size_t
SetRealInputDerivatives:LIST, const int*, const double*
GetRealOutputDerivatives:LIST, const int*, double*
DoStep:double, double, int
GetStatus:$StatusKind, $Status*
GetRealStatus:$StatusKind, double*
GetIntegerStatus GetBooleanStatus:$StatusKind, int*
GetStringStatus:$StatusKind, $String*",
    others: "$String GetTypesPlatform(void)
$String GetVersion(void)
void FreeInstance(void*)
void* Instantiate($String, $Type, $String, $String, const $CallbackFunctions*, int, int)",
    accessed: ("Real Integer Boolean String", ""),
};

const FMI3: Version = Version {
    prefix: "fmi3",
    types_file: "$PlatformTypes",
    types: (
        "Instance=void*,InstanceEnvironment=void*,FMUState=void*,ValueReference=uint32_t,\
         Float32=float,Float64=double,Int8=int8_t,UInt8=uint8_t,Int16=int16_t,UInt16=uint16_t,\
         Int32=int32_t,UInt32=uint32_t,Int64=int64_t,UInt64=uint64_t,Boolean=bool,Char=char,\
         String=const $Char*,Byte=uint8_t,Binary=const $Byte*,Clock=bool",
        "#define $True true\n#define $False false\n\
         #define $ClockActive true\n#define $ClockInactive false",
    ),
    records: "typedef enum { $OK, $Warning, $Discard, $Error, $Fatal } $Status;
typedef enum { $Independent, $Constant, $Fixed, $Tunable, $Discrete, $Dependent } $DependencyKind;
typedef enum { $IntervalNotYetKnown, $IntervalUnchanged, $IntervalChanged } $IntervalQualifier;
typedef void (*$LogMessageCallback)(void*, $Status, $String, $String);
typedef void (*$ClockUpdateCallback)(void*);
typedef void (*$IntermediateUpdateCallback)(void*, double, bool, bool, bool, bool, bool*, double*);
typedef void (*$LockPreemptionCallback)(void);
typedef void (*$UnlockPreemptionCallback)(void);",
    calls: "ExitInitializationMode EnterEventMode Terminate Reset EnterConfigurationMode:
ExitConfigurationMode EvaluateDiscreteStates EnterContinuousTimeMode EnterStepMode:
SetDebugLogging:bool, size_t, const $String*
EnterInitializationMode:bool, double, double, bool, double
GetBinary:LIST, size_t*, $Binary*, size_t
SetBinary:LIST, const size_t*, const $Binary*, size_t
GetClock:LIST, bool*
SetClock:LIST, const bool*
GetNumberOfVariableDependencies:uint32_t, size_t*
GetVariableDependencies:uint32_t, size_t*, uint32_t*, size_t*, $DependencyKind*, size_t
GetFMUState FreeFMUState:void**
SetFMUState:void*
SerializedFMUStateSize:void*, size_t*
SerializeFMUState:void*, uint8_t*, size_t
DeserializeFMUState:const uint8_t*, size_t, void**
GetDirectionalDerivative GetAdjointDerivative:LIST, LIST, const double*, size_t, double*, size_t
GetIntervalDecimal:LIST, double*, $IntervalQualifier*
GetIntervalFraction:LIST, uint64_t*, uint64_t*, $IntervalQualifier*
GetShiftDecimal:LIST, double*
GetShiftFraction:LIST, uint64_t*, uint64_t*
SetIntervalDecimal SetShiftDecimal:LIST, const double*
SetIntervalFraction SetShiftFraction:LIST, const uint64_t*, const uint64_t*
UpdateDiscreteStates:bool*, bool*, bool*, bool*, bool*, double*
CompletedIntegratorStep:bool, bool*, bool*
SetTime:double
SetContinuousStates:const double*, size_t
GetContinuousStateDerivatives GetEventIndicators GetContinuousStates:double*, size_t
GetNominalsOfContinuousStates:double*, size_t
GetNumberOfEventIndicators GetNumberOfContinuousStates:size_t*
GetOutputDerivatives:LIST, const int32_t*, double*, size_t
DoStep:double, double, bool, bool*, bool*, bool*, double*
ActivateModelPartition:uint32_t, double",
    others: "$String GetVersion(void)
void FreeInstance(void*)
void* InstantiateModelExchange(NAMES, void*, $LogMessageCallback)
void* InstantiateCoSimulation(NAMES, bool, bool, LIST, void*, $LogMessageCallback, \
$IntermediateUpdateCallback)
void* InstantiateScheduledExecution(NAMES, void*, $LogMessageCallback, $ClockUpdateCallback, \
$LockPreemptionCallback, $UnlockPreemptionCallback)",
    accessed: (
        "Float32 Float64 Int8 UInt8 Int16 UInt16 Int32 UInt32 Int64 UInt64 Boolean String",
        ", size_t",
    ),
};

/// The functions always keep their plain names, whatever prefix the sources ask for.
const EXPORTING: &str = "#define $FullName(name) name
#if defined @_Export
#elif defined _WIN32
#define @_Export __declspec(dllexport)
#else
#define @_Export __attribute__((visibility(\"default\")))
#endif\n";

impl Version {
    /// The result, the name and the parameters of each.
    fn functions(&self) -> Vec<(&str, String, String)> {
        let call = |name: String, rest: &str| {
            let comma = if rest.is_empty() { "" } else { ", " };
            ("$Status", name, format!("(void*{comma}{rest})"))
        };
        let mut all = Vec::new();
        for (names, rest) in self.calls.lines().filter_map(|line| line.split_once(':')) {
            all.extend(names.split(' ').map(|name| call(name.to_owned(), rest)));
        }
        let (kinds, end) = self.accessed;
        for kind in kinds.split(' ') {
            all.push(call(format!("Get{kind}"), &format!("LIST, ${kind}*{end}")));
            all.push(call(format!("Set{kind}"), &format!("LIST, const ${kind}*{end}")));
        }
        all.extend(self.others.lines().filter_map(|line| {
            let (result, rest) = line.split_once(' ')?;
            let (name, parameters) = rest.split_at(rest.find('(')?);
            Some((result, name.to_owned(), parameters.to_owned()))
        }));
        all
    }

    fn file(&self, name: &str, includes: &str, body: &str) -> (String, String) {
        let text = format!(
            "#ifndef {name}_h\n#define {name}_h\n{includes}\n#ifdef __cplusplus\nextern \"C\" {{\n\
             #endif\n{body}\n#ifdef __cplusplus\n}}\n#endif\n#endif\n"
        );
        let text = text.replace("LIST", "const $ValueReference*, size_t");
        let text = text.replace("NAMES", "$String, $String, $String, bool, bool");
        let text = text.replace('@', &self.prefix.to_uppercase());
        (format!("{name}.h").replace('$', self.prefix), text.replace('$', self.prefix))
    }

    fn files(&self) -> [(String, String); 3] {
        let aliases = self.types.0.split(',').filter_map(|pair| pair.split_once('='));
        let aliases: String =
            aliases.map(|(name, it)| format!("typedef {it} ${name};\n")).collect();
        let mut types = format!("{}\n", self.records);
        let mut declarations = format!("{EXPORTING}#define $Version \"{}.0\"\n", &self.prefix[3..]);
        for (result, name, parameters) in self.functions() {
            types += &format!("typedef {result} ${name}TYPE{parameters};\n");
            declarations += &format!("@_Export ${name}TYPE ${name};\n");
        }
        // Sources for FMI 2 may have a `bool` of their own.
        let basics =
            if self.prefix == "fmi3" { "#include <stdint.h>\n#include <stdbool.h>" } else { "" };
        let platform = format!("#include <stddef.h>\n#include \"{}.h\"", self.types_file);
        [
            self.file(self.types_file, basics, &(aliases + self.types.1)),
            self.file("$FunctionTypes", &platform, &types),
            self.file(
                "$Functions",
                "#include <stdlib.h>\n#include \"$FunctionTypes.h\"",
                &declarations,
            ),
        ]
    }
}

/// The name and the text of each.
pub(super) fn files() -> Vec<(String, String)> {
    [FMI2, FMI3].iter().flat_map(Version::files).collect()
}
