module Orders

open System
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Threading.Tasks
open Microsoft.FSharp.Reflection

type Customer = { Name: string; mutable Visits: int }

type Shape =
    | Circle of radius: float
    | Rectangle of Width: int * Height: int
    | Point

type Payment =
    | Cash
    | Voucher
    | Card of string * int
    | Transfer of string
    | Split of Payment * Payment

type Colour =
    | Red
    | Green

type OrderId = OrderId of int

[<Struct>]
type Reading =
    | Celsius of degrees: int
    | Fault of reason: string
    | Offline

exception OrderFailed of id: int * reason: string

let limit = 25
let title = "orders"
let mutable served = 0
let primes = [ 2; 3; 5; 7 ]
let nothing: string list = []
let customer = { Name = "Ada"; Visits = 3 }
let stock = Map [ for number in 1..9 -> $"item{number}", number * number ]
let sizes = set [ 40; 36; 44; 38; 42 ]
let circle, rectangle, point = Circle 2.5, Rectangle(3, 4), Point
let voucher, card, split = Voucher, Card("visa", 12), Split(Cash, Transfer "DE02")
let green, orderId = Green, OrderId 7
let fault, offline = Fault "open circuit", Offline
let some, none = Some 5, (None: int option)
let error: Result<int, string> = Error "late"

module Settings =
    let hosts = [ "a"; "b" ]

let never = TaskCompletionSource<int>()
let lines = Collections.Generic.Dictionary<string, int>()

type Here =
    /// Notes the line at which a method awaits the task.
    static member Await(name: string, task: Task<int>, [<CallerLineNumber; Optional; DefaultParameterValue 0>] line: int) =
        lines[name] <- line
        task

let charge (amount: int) =
    task {
        let! first = Task.FromResult amount
        let! second = Here.Await("charge", never.Task)
        let! third = Task.FromResult second
        return first + third
    }

let checkout (amounts: int list) =
    task {
        let mutable total = 0
        do! Task.CompletedTask

        for amount in amounts do
            try
                let! paid = Here.Await("checkout", charge amount)
                total <- total + paid
            with _ ->
                ()

        return total
    }

let failure =
    try
        raise (OrderFailed(42, "no stock"))
    with thrown ->
        thrown

[<DllImport "libc">]
extern int prctl(int option, nativeint tracer, nativeint a, nativeint b, nativeint c)

let quoted (value: obj) = $"\"{value}\""
let array items = "[" + String.Join(",", Seq.map (box >> quoted) items) + "]"
let record members = "{" + String.Join(",", [ for name, json in members -> $"\"{name}\":{json}" ]) + "}"

/// The case and the fields of a union, as reflection gives them.
let case (value: 'T) =
    let info, values = FSharpValue.GetUnionFields(value, typeof<'T>)
    let names = [ for field in info.GetFields() -> field.Name ]
    record [ "case", quoted info.Name; "fields", record (Seq.zip names (Seq.map quoted values)) ]

[<EntryPoint>]
let main _ =
    served <- 11
    let pending = checkout primes

    let values: (string * obj) list =
        [ "limit", limit
          "title", title
          "served", served
          "primes[2]", primes[2]
          "primes.Length", primes.Length
          "customer.Name", customer.Name
          "customer.Visits", customer.Visits
          "stock['item7']", stock["item7"]
          "some.Value", some.Value
          "Settings.hosts[1]", Settings.hosts[1] ]

    let unions =
        [ "circle", case circle
          "rectangle", case rectangle
          "point", case point
          "voucher", case voucher
          "card", case card
          "green", case green
          "orderId", case orderId
          "fault", case fault
          "offline", case offline
          "some", case some
          "error", case error ]

    let facts =
        [ "values", record [ for name, value in values -> name, quoted value ]
          "unions", record unions
          "collections", record [ "primes", array primes; "nothing", array nothing; "sizes", array sizes; "stock", array stock.Values ]
          "failure", array (FSharpValue.GetExceptionFields failure)
          "lines", record [ for line in lines -> line.Key, string line.Value ]
          "runtime", record [ "version", quoted Environment.Version; "processId", string Environment.ProcessId ] ]

    // Under Yama only an ancestor may attach, and createdump is a sibling.
    prctl (0x59616d61, -1n, 0n, 0n, 0n) |> ignore
    Console.WriteLine("FACTS " + record facts)
    Console.OpenStandardInput().ReadByte() |> ignore
    GC.KeepAlive pending
    0
